// Flags, commands, records, exit statuses and saved files of every release keep working.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { mmudbg, ROOT } from '../support/files.ts';
import { corrected } from './corrections.ts';

const FOLDER = join(ROOT, 'test/release');
const RELEASES = readdirSync(FOLDER).filter((name) => /^\d/.test(name));

/** These are for people, and may be put better. They still have to be there. */
const WORDING = ['text', 'message', 'meaning', 'remedy', 'summary', 'group'];
/** A release may find more, and offer more. */
const OPEN_LISTS = ['finding', 'fixture', 'register'];

function pattern(value) {
  if (Array.isArray(value)) return value.map(pattern);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, field]) => {
      if (WORDING.includes(key) && value.type !== 'echo') return [key, expect.any(String)];
      if (key !== 'fields') return [key, pattern(field)];
      return [key, expect.arrayContaining(field.map((each) => expect.objectContaining(pattern(each))))];
    }),
  );
}

describe.each(RELEASES)('release %s', (release) => {
  const cwd = join(FOLDER, release);
  const runs = JSON.parse(gunzipSync(readFileSync(join(cwd, 'runs.json.gz'))).toString());

  test.each(runs.map((run) => [run.args.join(' '), run]))('%s', (_name, pinned) => {
    const { status, records } = corrected(pinned);
    const now = mmudbg(['--json', ...pinned.args], { cwd });
    expect(now.status, now.stderr).toBe(status);

    const types = new Set(records.map(({ type }) => type));
    const isOrdered = ({ type }) => types.has(type) && !OPEN_LISTS.includes(type);
    expect(now.records().filter(isOrdered)).toMatchObject(pattern(records.filter(isOrdered)));
    for (const record of records.filter((each) => !isOrdered(each)))
      expect(now.records()).toContainEqual(expect.objectContaining(pattern(record)));
  });
});
