// A guest's shutdowns and resets, from QEMU's trace events. QEMU itself forgets a shutdown that comes just as we stop the guest.

const POWER_OFF = 'qemu_system_shutdown_request';
const QMP_EVENT = 'monitor_protocol_event_queue';
/** The trace has an event's place in QEMU's schema, and not its name. */
const [SHUTDOWN, RESET, RESUME] = ['event=0 ', 'event=2 ', 'event=4 '];

export class ShutdownLog {
  /** For `-d`. */
  static readonly ITEMS = [POWER_OFF, QMP_EVENT].map((name) => `trace:${name}`);
  onReset: () => void = () => {};
  hasPoweredOff = false;
  /** By a power-off, or by any kind of reset under -no-reboot. */
  hasShutDown = false;
  /** Shows that this QEMU numbers its events as expected. */
  private hasResumed = false;

  /** Returns whether the line is one of its own. */
  take(line: string): boolean {
    if (line.includes(QMP_EVENT)) {
      this.hasResumed ||= line.includes(RESUME);
      this.hasShutDown ||= this.hasResumed && line.includes(SHUTDOWN);
      if (this.hasResumed && line.includes(RESET)) this.onReset();
      return true;
    }
    if (!line.includes(POWER_OFF)) return false;
    [this.hasPoweredOff, this.hasShutDown] = [true, true];
    return true;
  }
}
