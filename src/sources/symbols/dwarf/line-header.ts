// The head of a line table, with its files: DWARF 5, section 6.2.4.
import { posix } from 'node:path';
import { type Cursor, Damaged } from '../cursor.ts';
import { type Encoding, numberOf, readOpening, readValue, type Value } from './forms.ts';
import { AT, type Unit } from './unit.ts';

export interface NamedFile {
  readonly path: string;
  /** As the compiler was given it. */
  readonly given: string;
  readonly md5: string | undefined;
}

export interface LineHeader {
  readonly instructionSize: number;
  readonly lineBase: number;
  readonly lineRange: number;
  /** For each standard opcode, from 1. */
  readonly operandCounts: readonly number[];
  readonly files: readonly (NamedFile | undefined)[];
  readonly program: Cursor;
}

interface Listed {
  readonly name: string | undefined;
  readonly folder: number;
  readonly md5?: string | undefined;
}

const LNCT = { path: 1, directoryIndex: 2, md5: 5 } as const;

const within = (folder: string, name: string) =>
  /^(?:[a-z]:)?[\\/]/i.test(name) ? posix.normalize(name) : posix.join(folder, name);

export function readLineHeader(unit: Unit, offset: number): LineHeader {
  const { body, version, offsetSize } = readOpening(unit.cursorIn('.debug_line', offset));
  const [addressSize] = version >= 5 ? [body.byte(), body.byte()] : [unit.addressSize];
  const head = body.part(body.number(offsetSize));
  const instructionSize = head.byte();
  head.skip(version >= 4 ? 2 : 1);
  const [lineBase, lineRange] = [(head.byte() << 24) >> 24, head.byte()];
  if (lineRange === 0 || instructionSize === 0) throw new Damaged('a line table has a step of zero');
  const operandCounts = Array.from({ length: head.byte() - 1 }, () => head.byte());
  const encoding = { version, addressSize, offsetSize };
  const [folders, listed] =
    version >= 5
      ? [readDescribed(head, unit, encoding), readDescribed(head, unit, encoding)]
      : readOldLists(head);
  const home = unit.text(unit.root.values.get(AT.compDir)) ?? folders[0]?.name ?? '';
  const files = listed.map(({ name, folder, md5 }) => {
    if (!name) return undefined;
    const folderName = folders[folder]?.name ?? '';
    const given = within(folder === 0 && folderName === home ? '' : folderName, name);
    return { path: within(home, given), given, md5 };
  });
  return { instructionSize, lineBase, lineRange, operandCounts, files, program: body };
}

/** Before version 5, both count from 1. */
function readOldLists(head: Cursor): [folders: Listed[], files: Listed[]] {
  const none = { name: undefined, folder: 0 };
  const [folders, files]: [Listed[], Listed[]] = [[none], [none]];
  for (let name = head.string(); name; name = head.string()) folders.push({ name, folder: 0 });
  for (let name = head.string(); name; name = head.string()) {
    const [folder] = [head.uleb(), head.uleb(), head.uleb()];
    files.push({ name, folder });
  }
  return [folders, files];
}

function readDescribed(head: Cursor, unit: Unit, encoding: Encoding): Listed[] {
  const fields = Array.from({ length: head.byte() }, () => [head.uleb(), head.uleb()] as const);
  const length = head.uleb();
  if (length > head.bytes.length - head.at) throw new Damaged('a line table claims too many files');
  return Array.from({ length }, () => {
    const values = new Map<number, Value | undefined>(
      fields.map(([content, form]) => [content, readValue(head, form, encoding)]),
    );
    const digest = values.get(LNCT.md5);
    return {
      name: unit.text(values.get(LNCT.path)),
      folder: numberOf(values.get(LNCT.directoryIndex)) ?? 0,
      md5: digest?.kind === 'digest' && /[^0]/.test(digest.hex) ? digest.hex : undefined,
    };
  });
}
