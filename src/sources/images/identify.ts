import { type Bytes, slice } from '../files/bytes.ts';
import { isSavedState } from '../files/replacing.ts';
import { looksLikeText } from '../files/text.ts';
import { ELF_MAGIC } from './elf-core.ts';
import { refuseForeign } from './foreign.ts';
import { KDUMP_MAGIC } from './kdump-header.ts';

import { LIME_MAGIC } from './lime.ts';

export type FileKind = 'elf' | 'kdump' | 'lime' | 'text' | 'script' | 'raw';

const HEAD_SIZE = 64 * 1024;

/** By content. The name counts only in that `.mmu` is never taken for raw memory or for a paste. */
export function identify(bytes: Bytes, name: string): FileKind {
  const head = slice(bytes, 0, HEAD_SIZE);
  const magic = head.toString('latin1', 0, 16);
  if (magic.startsWith(ELF_MAGIC)) return 'elf';
  if (magic.startsWith(LIME_MAGIC)) return 'lime';
  if (magic.startsWith(KDUMP_MAGIC)) return 'kdump';
  refuseForeign({ head, size: bytes.size, name });
  if (/\.mmu(?:\.gz)?$/i.test(name) || isSavedState(head)) return 'script';
  return looksLikeText(head) ? 'text' : 'raw';
}
