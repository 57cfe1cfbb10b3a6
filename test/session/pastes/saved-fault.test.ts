import { describe, expect, test } from 'vitest';
import { scratch } from '../../support/files.ts';
import { pasted, pasting } from '../../support/pastes.ts';
import { debugging } from '../../support/session.ts';

const files = scratch();
const MESSAGE = 'CR0: 0x80010011 CR2: 0x40123a8 CR3: 0x31000 CR4: 0x0 Error: 0x3';
const DIRECTORY = '0000000000031040: 0x00033023';
const tableWith = (entry) => `0000000000033048: ${entry}`;

async function reopened(machine, name = 'state.mmu') {
  await machine.run(`save ${files.path(name)}`);
  return debugging(`load ${files.path(name)}`);
}

describe('a saved paste', () => {
  test.each(['qemu-int-x86-lines', 'qemu-int-arm', 'bochs-panic', 'virtualbox-guru', 'xv6-usertrap'])(
    'such as %s gets the same answer',
    async (name) => {
      const machine = await pasting(pasted(name));
      expect(await (await reopened(machine)).last('why')).toEqual(await machine.last('why'));
    },
  );

  test('keeps its code through steps and a second save', async () => {
    const machine = await pasting(MESSAGE, DIRECTORY, tableWith('0x00052001'));
    await machine.run('step 2');
    const twice = await reopened(await reopened(machine), 'again.mmu');
    expect(await twice.last('why')).toMatchObject({ verdict: 'tables', observed: '0x3' });
  });

  test('takes the answers that were still lacking, and holds them against the code', async () => {
    const machine = await reopened(await pasting(MESSAGE));
    await machine.run(
      [DIRECTORY, tableWith('0x00052003')].map((row, n) => `load ${files.write(`${n}.txt`, row)}`),
    );
    expect(await machine.last('why')).toMatchObject({ verdict: 'unknown', observed: '0x3' });
  });

  test('does not hold the code against tables that were mended', async () => {
    const machine = await pasting(MESSAGE, DIRECTORY, tableWith('0x00052001'));
    await machine.run('poke32 0x33048 0x52003');
    expect(await (await reopened(machine)).last('why')).toMatchObject({ verdict: 'fine' });
  });
});

test("a script's own machine has no reported fault", async () => {
  expect((await (await debugging()).error('reported "by me" code=3')).message).toMatch(/read from a paste/);
});
