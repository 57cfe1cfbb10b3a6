// The text of a source file, as long as it is the one that was compiled.
import { basename, dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../../core/input-error.ts';
import { crypto } from '../files/builtins.ts';
import { isFile, slice, withBytes } from '../files/bytes.ts';
import { stampOf } from '../files/fingerprint.ts';
import { decodeText } from '../files/text.ts';
import type { NamedFile } from './dwarf/line-header.ts';
import type { ElfFile } from './elf-file.ts';

export type SourceText = { readonly lines: readonly string[] } | { readonly problem: string };

const LARGEST_SOURCE = 8 * 2 ** 20;
const LONGEST_LINE = 500;
/** An archive or a copy writes its files at nearly the same time, in any order. */
const SLACK_MS = 1000;

/** A tree that was built elsewhere, as in a container, is looked for around the ELF. */
function find({ path, given }: NamedFile, elf: ElfFile): string | undefined {
  const ups = isAbsolute(given) ? [] : ['.', '..', '../..', '../../..'];
  const nearby = ups.map((up) => join(dirname(elf.path), up, given));
  return (isAbsolute(path) ? [path, ...nearby] : nearby).find(isFile);
}

export function readSource(file: NamedFile, elf: ElfFile): SourceText {
  const [path, name] = [find(file, elf), basename(file.path)];
  if (!path) return { problem: `there is no source file ${file.path}` };
  try {
    const content = readSmall(path, name);
    if (file.md5 && crypto().createHash('md5').update(content).digest('hex') !== file.md5)
      return { problem: `${name} has changed since ${elf.name} was built, so its text is not shown` };
    if (!file.md5 && (stampOf(path)?.modified ?? 0) > elf.modified + SLACK_MS)
      return { problem: `${name} is newer than ${elf.name}, so its text is not shown` };
    const lines = decodeText(content).text.split(/\r\n|\r|\n/);
    if (lines.at(-1) === '') lines.pop();
    return { lines: lines.map((line) => withoutTabs(line.slice(0, LONGEST_LINE))) };
  } catch (error) {
    if (error instanceof InputError) return { problem: error.message };
    throw error;
  }
}

function readSmall(path: string, name: string): Buffer {
  return withBytes(path, name, (bytes) => {
    if (bytes.size > LARGEST_SOURCE) throw new InputError(`${name} is over 8 MiB, so its text is not shown`);
    return slice(bytes, 0, bytes.size);
  });
}

function withoutTabs(line: string): string {
  return line.split('\t').reduce((text, part) => text + ' '.repeat(4 - (text.length % 4)) + part);
}
