import type { Machine } from '../../arch/machine.ts';
import type { Pa } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import type { ByteOrder } from '../../core/word.ts';
import { type Bytes, openBytes, slice } from '../../sources/files/bytes.ts';
import { sameStamp, stampOf } from '../../sources/files/fingerprint.ts';
import { gunzip, isGzip, leastUnpackedSize, SparseBytes } from '../../sources/files/gunzip.ts';
import { filesOf, ImageFile } from '../../sources/files/image-file.ts';
import { isSavedState } from '../../sources/files/replacing.ts';
import { checkScriptSize, decodeText } from '../../sources/files/text.ts';
import { UnpackBudget } from '../../sources/files/unpack-budget.ts';
import { ELF_MAGIC, promisedSize, readElfCore } from '../../sources/images/elf-core.ts';
import { identify, readRaw } from '../../sources/images/identify.ts';
import type { Image } from '../../sources/images/image.ts';
import { readLime } from '../../sources/images/lime.ts';
import { readMonitorText } from '../../sources/images/monitor-text.ts';
import { notice, progress, type Task, wait } from '../../task/output.ts';
import type { Located } from './paths.ts';

export type Opened = { readonly image: Image; readonly file: ImageFile } | { readonly script: string };

/** With `at`, the file is raw bytes whatever it looks like. */
export function* open({ path, name }: Located, at: Pa | undefined, { memory }: Machine): Task<Opened> {
  const file = openBytes(path, name);
  const stamp = stampOf(path) ?? { size: file.size, modified: 0, inode: 0 };
  const alreadyOpen = filesOf(memory.backing.sources);
  let keepsFile = false;
  try {
    const twin = alreadyOpen.find((other) => sameStamp(other.stamp, stamp) && other.isAt(path));
    const unpacked =
      twin?.unpacked ?? (isGzip(slice(file, 0, 3)) ? yield* unpack(file, name, alreadyOpen) : undefined);
    const bytes = unpacked ?? file;
    const kind = at === undefined ? identify(bytes, name) : 'raw';
    if (kind === 'script') {
      checkScriptSize(bytes.size, name, isSavedState(slice(bytes, 0, 256)));
      if (bytes instanceof SparseBytes && bytes.damage)
        throw new InputError(`${name} is ${bytes.damage}`, 'copy it again');
      return { script: yield* textOf(slice(bytes, 0, bytes.size), name) };
    }
    const image =
      kind === 'elf'
        ? readElfCore(bytes, name)
        : kind === 'lime'
          ? readLime(bytes, name)
          : kind === 'raw'
            ? readRaw(bytes, name, at ?? 0n)
            : yield* readText(bytes, name, memory.byteOrder);
    keepsFile = bytes === file && kind !== 'monitor-text';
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

const percent = (share: number) => `${Math.floor(share * 100)}%`;

function* readText(bytes: Bytes, name: string, order: ByteOrder): Task<Image> {
  const reader = readMonitorText(bytes, name, order);
  for (;;) {
    const next = reader.next();
    if (next.done) return next.value;
    yield progress(() => `searching ${name}: ${percent(next.value)}`);
  }
}

function* unpack(file: Bytes, name: string, alreadyOpen: readonly ImageFile[]): Task<SparseBytes> {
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
        budget = new UnpackBudget(name, isCore ? [] : alreadyOpen);
        budget.check(isCore ? Number(promisedSize(bytes, name)) : leastUnpackedSize(file));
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
    yield notice(`the gzip stream of ${name} is ${bytes.damage}; it was unpacked as far as it goes`);
  return bytes;
}
