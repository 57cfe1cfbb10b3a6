// Starts the user's QEMU, with a recording where that is wanted or free.
import { InputError } from '../../core/input-error.ts';
import { FIXED_CPUS, isFreeToRecord, REFUSAL_OF_CPUS, recordable, replaying } from '../replay/recordable.ts';
import { Recording } from '../replay/recording.ts';
import type { Custody } from '../stub/custody.ts';
import type { Stub } from '../stub/stub.ts';
import type { CommandLine } from './command-line.ts';
import { type ConsoleStyle, GuestConsole } from './console.ts';
import { Launch } from './launch.ts';
import { PacedInput } from './paced-input.ts';
import { Workplace } from './workplace.ts';

export interface StartOptions {
  readonly command: CommandLine;
  readonly console: ConsoleStyle;
  /** Undefined records only if that changes nothing for the user. */
  readonly records: boolean | undefined;
}

export interface Started {
  readonly launch: Launch;
  readonly console: GuestConsole;
  readonly custody: Custody;
  readonly stub: Stub;
  readonly recording: Recording | undefined;
  /** The command as it runs. */
  readonly command: CommandLine;
}

export interface Starting {
  readonly options: StartOptions;
  readonly started: Promise<Started>;
  /** Run before QEMU is ended, which needs a stopped guest. */
  beforeEnd: () => Promise<void>;
  /** Ends QEMU and removes its files. It works from the first moment on. */
  readonly end: () => Promise<undefined>;
}

export function startQemu(options: StartOptions): Starting {
  const workplace = new Workplace();
  let launch: Launch | undefined;
  let ended: Promise<undefined> | undefined;
  const end = async () => {
    await starting.beforeEnd();
    await launch?.end();
    workplace.close();
    return undefined;
  };
  const onLaunch = (latest: Launch) => {
    launch = latest;
  };
  const started = connectedQemu(options, workplace, onLaunch, () => ended !== undefined);
  // Nobody need be waiting for it yet.
  started.catch(() => {});
  const starting: Starting = { options, started, beforeEnd: async () => {}, end: () => (ended ??= end()) };
  return starting;
}

/** `onLaunch` is told of each QEMU as soon as it exists. */
async function connectedQemu(
  options: StartOptions,
  workplace: Workplace,
  onLaunch: (launch: Launch) => void,
  isGivenUp: () => boolean,
): Promise<Started> {
  const attempt = async (records: boolean, isLastTry: boolean): Promise<Started> => {
    const plan = records ? recordable(options.command) : undefined;
    const command = plan?.command ?? options.command;
    const recording = plan && new Recording(command, workplace);
    const words = [
      ...command.ownOptions,
      ...(recording ? [...command.againstReset, replaying('record', recording.path)] : []),
    ];
    const launch = new Launch(
      command,
      words,
      workplace,
      false,
      recording && new PacedInput(workplace.fifo()),
    );
    onLaunch(launch);
    const console = new GuestConsole(launch.qemu, options.console, options.command.passesSignals);
    let complaints = '';
    const noteComplaint = (chunk: Buffer) => {
      complaints += chunk;
    };
    launch.qemu.child.stderr.on('data', noteComplaint);
    try {
      const connected = await launch.connect();
      await recording?.begin(connected.stub.connection);
      if (plan?.lacksMultiplexer) console.onQuitKey = () => launch.quit();
      if (plan?.changes.length) console.remark(`recording, with ${plan.changes.join(' and ')}`);
      return { ...connected, launch, console, recording, command };
    } catch (error) {
      if (isLastTry) console.showUnshown(process.stderr);
      else await launch.end();
      if (!REFUSAL_OF_CPUS.test(complaints)) throw error;
      throw new InputError(`--record cannot work: ${FIXED_CPUS.reason}`, FIXED_CPUS.instead);
    } finally {
      launch.qemu.child.stderr.off('data', noteComplaint);
    }
  };
  if (options.records !== undefined || !isFreeToRecord(options.command))
    return attempt(options.records ?? false, true);
  // Some boards have several CPUs unasked, and some devices refuse to be recorded.
  return attempt(true, false).catch((error) =>
    error instanceof InputError && !isGivenUp() ? attempt(false, true) : Promise.reject(error),
  );
}
