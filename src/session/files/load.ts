// Puts what a file holds into the session.

import { basename, dirname } from 'node:path';
import { missingRoot } from '../../analysis/missing-root.ts';
import type { Machine } from '../../arch/machine.ts';
import { InputError } from '../../core/input-error.ts';
import { isFile } from '../../sources/files/bytes.ts';
import type { Fingerprint } from '../../sources/files/fingerprint.ts';
import type { FileSource, ImageFile, Placement } from '../../sources/files/image-file.ts';
import { SAVED_STATE_MARK } from '../../sources/files/replacing.ts';
import type { Image } from '../../sources/images/image.ts';
import { notice, type Task } from '../../task/output.ts';
import { runScript } from '../execute.ts';
import { takeUpReading } from '../incident.ts';
import { takeMemoryOnly, takePaste } from '../pastes/take-paste.ts';
import { parseScript } from '../script.ts';
import type { Session } from '../session.ts';
import type { Call } from '../statement.ts';
import { machineFor } from './machine-for-image.ts';
import { fileOperands, type Located, realFolderOf } from './paths.ts';
import { open } from './read-file.ts';

/** Only a few comments come before a saved state's `format`. */
const HEAD_SIZE = 8192;

export interface LoadOptions {
  readonly at: Placement | undefined;
  readonly memoryOnly: boolean;
  /** The file as it was when the state that refers to it was saved. */
  readonly was: Fingerprint | undefined;
}

/** All or nothing: if it fails or is interrupted, the session is as it was. */
export function* load(session: Session, call: Call<Session>, file: Located, options: LoadOptions): Task {
  const { loads, timeline: before, hasUnsavedEdits: hadUnsavedEdits } = session;
  if (options.was && !isFile(file.path))
    throw new InputError(
      `the image that this state was saved with is no longer at ${file.path}`,
      'put it back, or correct this line; without the line, the registers and edits open alone',
    );
  loads.enter(file.path, file.name);
  try {
    yield* session.allOrNothing(takeContent(session, call, file, options));
  } finally {
    loads.leave();
  }
  const isNew = session.timeline !== before || session.timeline.program.length > 0 || !session.title;
  if (loads.depth === 0 && isNew && options.at === undefined) session.rename(basename(file.name));
  if (!hadUnsavedEdits || session.timeline !== before) session.markSaved();
}

function* takeContent(
  session: Session,
  call: Call<Session>,
  file: Located,
  { at, memoryOnly, was }: LoadOptions,
): Task {
  const content = yield* open(file, at, session);
  const difference = was && 'file' in content && content.file.differenceFrom(was);
  if (difference) yield notice(difference);
  if ('paste' in content) {
    const origin = {
      name: file.name,
      file: content.file,
      beginEdit: () => beginEdit(session, call, content.file),
    };
    session.noteImage(content.file);
    if (memoryOnly) takeMemoryOnly(session, content.paste, origin);
    else yield* takePaste(session, content.paste, origin);
  } else if ('image' in content) {
    if (!was) yield* (content.image.doubts ?? []).map((doubt) => notice(doubt));
    yield* loadImage(session, call, content, at, memoryOnly || at !== undefined);
  } else if (memoryOnly)
    throw new InputError(`${file.name} is a script, and not a memory image`, 'use `load`');
  else yield* loadScript(session, file, content.script);
}

function* loadScript(session: Session, { path, name }: Located, text: string): Task {
  const provenance = {
    name,
    isFile: true,
    directory: dirname(path),
    realDirectory: realFolderOf(path),
    trusted: false,
    isSavedState: text.startsWith(SAVED_STATE_MARK),
    isFirstFormat: /^format 1\s*$/m.test(text.slice(0, HEAD_SIZE)),
  };
  const before = session.timeline;
  const wasFresh = before.history.end === 0;
  const script = parseScript(text, provenance, session.commands);
  if (script.setup.length === 0 && !script.program) yield notice(`${name} has no commands in it`);
  yield* runScript(session, script, provenance);
  const { timeline } = session;
  if (timeline.floor === 0 && (timeline !== before || wasFresh)) timeline.endSetUpAtFirstAccess();
}

function* loadImage(
  session: Session,
  call: Call<Session>,
  { file, image }: { file: ImageFile; image: Image },
  at: Placement | undefined,
  memoryOnly: boolean,
): Task {
  const { memory, warnings } = image;
  const state = memoryOnly ? undefined : image.state;
  const fresh = memoryOnly ? undefined : machineFor(session.machine, image);
  if (fresh) session.replaceMachine(fresh);
  else beginEdit(session, call, file, at);
  const { machine } = session;
  session.noteImage(file);
  if (memory) addMemory(machine, { ...memory, file, at });
  if (state) machine.adopt(state);
  if (state) machine.mmu.tlb.drop();
  for (const text of [...warnings, ...(state?.assumptions ?? [])]) yield notice(text);
  if (state) takeUpReading(session, state.incident, state.general);
  if (state?.incident) {
    yield notice(`${state.incident.story.join('; ')}. \`step\` walks it, and \`why\` explains it`);
  }

  // A script's next line may set the root, and any command that needs it says the same.
  const unknown = memoryOnly || call.statement.origin ? undefined : missingRoot(machine);
  if (unknown) yield notice(`opened as ${image.format}; ${unknown.message}: ${unknown.hint}`);
}

function beginEdit(
  { timeline }: Session,
  { statement, hasStep }: Call<Session>,
  file: ImageFile,
  at?: Placement,
): void {
  const textFrom = (directory: string) => `${statement.command.name} ${fileOperands(file, at, directory)}`;
  if (!hasStep) timeline.beginEdit({ ...statement, textFrom });
}

function addMemory(machine: Machine, source: FileSource): void {
  const [first, last] = [source.ranges[0], source.ranges.at(-1)];
  if (first && last) machine.checkPa(last.end - 1n);
  machine.memory.addSource(source);
}
