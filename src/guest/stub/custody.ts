import type { Connection } from './connection.ts';

/** QEMU makes a process of each cluster of CPUs, numbered from 1, and attaches only the first. */
const OTHER_PROCESSES = Array.from({ length: 15 }, (_, index) => (index + 2).toString(16));

const RESUMED_IN_DOUBT = 'this QEMU does not tell whether the guest was running, so it has been resumed';

/** Connecting pauses a guest. This knows how it was found, and gives it back so. */
export class Custody {
  private readonly mayHaveRun: Promise<boolean>;
  private otherProcesses: Promise<string[]> = Promise.resolve([]);
  private released: Promise<string | undefined> | undefined;

  constructor(readonly connection: Connection) {
    this.mayHaveRun = Promise.all([
      connection.monitor('info status'),
      connection.monitor('info version'),
    ]).then(
      // Any other state, such as `paused (prelaunch)`, is not of our making.
      ([status, version]) => /paused\s*$/.test(status) && !reportsPausing(version),
      () => false,
    );
  }

  /** Only multiprocess mode can let go of them again. It outlives the connection, so other machines are spared it. */
  async attachAllProcesses(): Promise<void> {
    const { connection } = this;
    const asked = Promise.all([
      connection.insist('qSupported:multiprocess+'),
      ...OTHER_PROCESSES.map((id) => connection.insist(`vAttach;${id}`)),
    ]);
    this.otherProcesses = asked.then(
      ([, ...replies]) => OTHER_PROCESSES.filter((_, index) => replies[index]?.startsWith('T')),
      () => [],
    );
    await asked;
  }

  /** Returns what the user should be told, if anything. */
  release(canRun = true): Promise<string | undefined> {
    this.released ??= this.letGo(canRun);
    return this.released;
  }

  private async letGo(canRun: boolean): Promise<string | undefined> {
    const { connection } = this;
    await connection.seal();
    const resumes = canRun && ((await this.mayHaveRun) || connection.foundRunning);
    // Detaching the last process resumes even a guest that was paused before, so that one is left by just closing.
    const processes = resumes ? [...(await this.otherProcesses), '1'] : [];
    const wasHeard = await connection.close(processes.map((id) => `D;${id}`));
    return resumes && wasHeard && !connection.foundRunning ? RESUMED_IN_DOUBT : undefined;
  }
}

/** Up to 8.0, QEMU sends a stop reply if connecting paused the guest. */
function reportsPausing(version: string): boolean {
  return /^(?:[1-7]\.|8\.0\.)/.test(version);
}
