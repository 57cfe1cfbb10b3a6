import { InputError } from '../../core/input-error.ts';
import { type Bytes, openBytes, slice } from '../../sources/files/bytes.ts';
import { sameStamp, stampOf } from '../../sources/files/fingerprint.ts';
import {
  gunzip,
  isGzip,
  isZlib,
  leastUnpackedSize,
  type Packing,
  SparseBytes,
} from '../../sources/files/gunzip.ts';
import { filesOf, ImageFile, type Placement } from '../../sources/files/image-file.ts';
import { isSavedState } from '../../sources/files/replacing.ts';
import { checkScriptSize, decodeText } from '../../sources/files/text.ts';
import { UnpackBudget } from '../../sources/files/unpack-budget.ts';
import { ELF_MAGIC, promisedSize, readElfCore } from '../../sources/images/elf-core.ts';
import { isFlattened, unflatten } from '../../sources/images/flattened.ts';
import { type FileKind, identify } from '../../sources/images/identify.ts';
import type { Image } from '../../sources/images/image.ts';
import { readKdump } from '../../sources/images/kdump.ts';
import { readLime } from '../../sources/images/lime.ts';
import { readRaw } from '../../sources/images/raw.ts';
import type { Paste } from '../../sources/pastes/read-paste.ts';
import { inStages, percent } from '../../task/in-stages.ts';
import { notice, progress, type Task, wait } from '../../task/output.ts';
import { pasteIn } from '../pastes/recognise.ts';
import type { Session } from '../session.ts';
import type { Located } from './paths.ts';

export type Opened =
  | { readonly image: Image; readonly file: ImageFile }
  | { readonly paste: Paste; readonly file: ImageFile }
  | { readonly script: string };

/** With `at`, the file is raw bytes whatever it looks like. */
export function* open({ path, name }: Located, at: Placement | undefined, session: Session): Task<Opened> {
  const { memory } = session.machine;
  const file = openBytes(path, name);
  const stamp = stampOf(path) ?? { size: file.size, modified: 0, inode: 0 };
  const alreadyOpen = filesOf(memory.backing.sources);
  let keepsFile = false;
  try {
    const packing = isGzip(slice(file, 0, 3)) ? 'gzip' : !at && isZlib(file) ? 'zlib' : undefined;
    const twin = alreadyOpen.find(
      (other) => sameStamp(other.stamp, stamp) && other.isAt(path) && !other.unpacked === !packing,
    );
    const unpacked = twin?.unpacked ?? (packing && (yield* unpack(file, name, packing, alreadyOpen)));
    const content = unpacked ?? file;
    const bytes =
      !at && isFlattened(content) ? yield* inStages(`indexing ${name}`, unflatten(content, name)) : content;
    const kind = at ? 'raw' : identify(bytes, name);
    const paste = kind === 'text' ? yield* pasteIn(bytes, name, session) : undefined;
    if (paste) return { paste, file: twin ?? new ImageFile(path, name, stamp, unpacked) };
    if (kind === 'script' || kind === 'text') {
      checkScriptSize(bytes.size, name, isSavedState(slice(bytes, 0, 256)));
      if (bytes instanceof SparseBytes && bytes.damage)
        throw new InputError(`${name} is ${bytes.damage}`, 'copy it again');
      return { script: yield* textOf(slice(bytes, 0, bytes.size), name) };
    }
    const image = yield* readImage(kind, bytes, name, at);
    keepsFile = !unpacked;
    return { image, file: twin ?? new ImageFile(path, name, stamp, unpacked) };
  } finally {
    if (!keepsFile) file.close();
  }
}

export function* textOf(bytes: Uint8Array, name: string): Task<string> {
  const { text, guess } = decodeText(bytes);
  if (guess) yield notice(`${name} ${guess}`);
  return text;
}

function* readImage(
  kind: Exclude<FileKind, 'script' | 'text'>,
  bytes: Bytes,
  name: string,
  at: Placement | undefined,
): Task<Image> {
  switch (kind) {
    case 'elf':
      return readElfCore(bytes, name);
    case 'kdump':
      return yield* inStages(`indexing ${name}`, readKdump(bytes, name));
    case 'lime':
      return readLime(bytes, name);
    case 'raw':
      return readRaw(bytes, name, at);
  }
}

function* unpack(
  file: Bytes,
  name: string,
  packing: Packing,
  alreadyOpen: readonly ImageFile[],
): Task<SparseBytes> {
  const bytes = new SparseBytes();
  const pieces = gunzip(file, bytes);
  let budget: UnpackBudget | undefined;
  try {
    for (;;) {
      const next = yield* wait(pieces.next());
      if (next.done) break;
      if (!budget) {
        // A core takes the place of the machine, and with it of the images that are open.
        const isCore = bytes.size >= 64 && slice(bytes, 0, 4).toString('latin1') === ELF_MAGIC;
        budget = new UnpackBudget(name, packing, isCore ? [] : alreadyOpen);
        if (isCore) budget.check(Number(promisedSize(bytes, name)));
        else if (packing === 'gzip') budget.check(leastUnpackedSize(file));
      }
      budget.check(bytes.size, bytes.held);
      yield progress(() => `unpacking ${name}: ${percent(next.value)}`);
    }
  } finally {
    pieces.return().catch(() => {});
  }
  if (bytes.damage && bytes.size === 0)
    throw new InputError(`${name} is ${bytes.damage}, and nothing of it could be unpacked`, 'copy it again');
  if (bytes.damage)
    yield notice(`the ${packing} stream of ${name} is ${bytes.damage}; it was unpacked as far as it goes`);
  return bytes;
}
