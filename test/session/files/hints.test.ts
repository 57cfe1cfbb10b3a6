// A command that a hint offers can be pasted, whatever the file is called.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { quote } from '../../../src/core/quoting.ts';
import { scratch } from '../../support/files.ts';
import { debugging } from '../../support/session.ts';

const files = scratch();
const offeredIn = (hint) => /`(.*?)`/.exec(hint)[1];
const wordsOf = (command) =>
  execFileSync('sh', ['-c', `printf '%s\\n' ${command}`], { encoding: 'utf8' })
    .trimEnd()
    .split('\n');
const padded = (head) => Buffer.concat([Buffer.from(head, 'latin1')], 4096);

describe.each(['my kernel', `Ann's "a,b" #1 $HOME`])('a file named %s', (name) => {
  async function offerFor(head) {
    const path = files.write(name, padded(head));
    const machine = await debugging();
    const hint = await machine.run(`load ${quote(path)}`).then(
      () => machine.notices[0],
      (error) => error.hint,
    );
    return { path, words: wordsOf(offeredIn(hint)) };
  }

  test('is one word after -kernel', async () => {
    const { path, words } = await offerFor('\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x02\0');
    expect(words.slice(-2)).toEqual(['-kernel', path]);
  });

  test('has its commas doubled in a -drive', async () => {
    const { path, words } = await offerFor(`${'\0'.repeat(510)}\x55\xaa`);
    expect(words.at(-1)).toBe(`format=raw,file=${path.replaceAll(',', ',,')}`);
  });

  test("gets through QEMU's own shell too", async () => {
    const { path, words } = await offerFor('QEVM\0\0\0\x03');
    expect(wordsOf(words.at(-1))).toEqual(['exec:cat', path]);
  });

  test('is replaced by the `save` that is offered', async () => {
    const path = files.write(name, 'notes');
    const machine = await debugging();
    await machine.run(offeredIn((await machine.error(`save ${quote(path)}`)).hint));
    expect(readFileSync(path, 'utf8')).toMatch(/^# A state saved/);
  });
});
