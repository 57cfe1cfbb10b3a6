// What `save` does to the user's files, and what becomes of the files that a state refers to.
import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.ts';
import { debugging } from '../support/session.ts';

const files = scratch();
const textOf = (path) => readFileSync(path, 'utf8');

describe('save', () => {
  test.each([
    ['kernel.c', 0o644, 'not a saved state'],
    ['locked.c', 0o444, 'read-only'],
    ['locked.mmu', 0o444, 'read-only'],
  ])('leaves %s alone, unless `force` follows', async (name, mode, cause) => {
    const path = files.write(name, 'int main(){}');
    chmodSync(path, mode);
    const machine = await debugging('load first-walk');
    expect(await machine.error(`save ${path}`)).toMatchObject({
      message: expect.stringContaining(cause),
      hint: expect.stringContaining(' force'),
    });
    expect(textOf(path)).toBe('int main(){}');
    await machine.run(`save ${path} force`);
    expect(textOf(path)).toContain('set cr3 0x12345000');
  });

  test('replaces an empty file, a script and an earlier state of any name', async () => {
    const machine = await debugging(`save ${files.path('my state')}`, 'set cr2 0x77');
    for (const path of [
      files.write('empty.c', ''),
      files.write('mine.mmu', 'read 0'),
      files.path('my state'),
    ]) {
      await machine.run(`save ${path}`);
      expect(textOf(path)).toContain('set cr2 0x77');
    }
  });

  test('judges a link by what it leads to', async () => {
    symlinkSync(files.write('main.c', 'int main(){}'), files.path('link.mmu'));
    expect((await (await debugging()).error(`save ${files.path('link.mmu')}`)).message).toContain(
      'left alone',
    );
  });
});
