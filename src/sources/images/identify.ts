import type { Pa } from '../../core/address.ts';
import { InputError } from '../../core/input-error.ts';
import { type Bytes, slice } from '../files/bytes.ts';
import { isSavedState } from '../files/replacing.ts';
import { decodeText, looksLikeText } from '../files/text.ts';
import { ELF_MAGIC } from './elf-core.ts';
import type { Image } from './image.ts';
import { LIME_MAGIC } from './lime.ts';
import { isMonitorText } from './monitor-text.ts';
import { segmentedMemory } from './segments.ts';

export type FileKind = 'elf' | 'lime' | 'monitor-text' | 'script' | 'raw';

const HEAD_SIZE = 64 * 1024;
const REDUMP = "dump it again with the monitor's `dump-guest-memory FILE`, without -z, -l, -s or -w";
const unpackWith = (tool: string) => `unpack it with ${tool}; only gzip is read directly`;

/** Formats that would otherwise pass for a raw image: their magic number, their name and the way out. */
const UNSUPPORTED: readonly (readonly [string, string, string])[] = [
  ['makedumpfile\0', 'a kdump file', REDUMP],
  ['KDUMP   ', 'a kdump file', REDUMP],
  ['DISKDUMP', 'a diskdump file', REDUMP],
  ['PAGEDU', 'a Windows crash dump', REDUMP],
  ['QEVM', 'a QEMU migration stream', REDUMP],
  ['QFI\xfb', 'a qcow2 disk image', REDUMP],
  ['\xfd7zXZ\0', 'compressed with xz', unpackWith('unxz')],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd', unpackWith('unzstd')],
  ['BZh91AY', 'compressed with bzip2', unpackWith('bunzip2')],
  ['PK\x03\x04', 'a zip archive', unpackWith('unzip')],
  ['\x1f\x8b\x08', 'compressed twice', unpackWith('gunzip')],
  ['\xff\xfe\0\0#', 'UTF-32 text', 'save it as UTF-8'],
];

/** By content. The name counts only in that `.mmu` is never taken for raw memory or for QEMU's output. */
export function identify(bytes: Bytes, name: string): FileKind {
  const head = slice(bytes, 0, HEAD_SIZE);
  const magic = head.toString('latin1', 0, 16);
  if (magic.startsWith(ELF_MAGIC)) return 'elf';
  if (magic.startsWith(LIME_MAGIC)) return 'lime';
  const [, format, hint] = UNSUPPORTED.find(([prefix]) => magic.startsWith(prefix)) ?? [];
  if (format) throw new InputError(`${name} is ${format}, which is not supported`, hint);
  if (/\.mmu(?:\.gz)?$/i.test(name) || isSavedState(head)) return 'script';
  if (!looksLikeText(head)) return 'raw';
  return isMonitorText(decodeText(head).text) ? 'monitor-text' : 'script';
}

/** `pmemsave` and Bochs's `writemem`. */
export function readRaw(bytes: Bytes, name: string, at: Pa): Image {
  return {
    format: 'raw image',
    ...segmentedMemory(bytes, [{ start: at, end: at + BigInt(bytes.size), offset: 0n }], name),
  };
}
