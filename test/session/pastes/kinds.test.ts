import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../src/core/input-error.ts';
import { dataPath, scratch } from '../../support/files.ts';
import { PASTES, pasted, pasting } from '../../support/pastes.ts';
import { debugging, expectRefusal, hex } from '../../support/session.ts';

const files = scratch();
const textOf = ({ file }) => pasted(file.replace('.txt', ''));
const eachLine = (dress) => (text) => text.replace(/^.*$/gm, dress);

const DRESSES = {
  'quoted twice, with CRLF': (text) => eachLine((line) => `> > ${line}`)(text).replaceAll('\n', '\r\n'),
  'indented, amid prose': (text) =>
    `Hi all, why does it crash when I set up paging?\n\n${eachLine((line) => `\t${line}`)(text)}\nAny help is welcome.\n`,
  coloured: eachLine((line) => `\x1b[1;31m${line}\x1b[0m`),
  "with a build server's timestamps": eachLine((line) => `2026-03-01T10:15:02.1234567Z ${line}`),
  'out of a web page': (text) =>
    `[code]${text.replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('  ', ' \u00a0')}[/code]`,
};

async function expectFacts(machine, { machine: name, regs = {}, memory = {}, fault }) {
  expect(machine.session.machine.architecture.name).toBe(name);
  for (const [register, value] of Object.entries(regs))
    expect([register, await machine.value(`get ${register}`)]).toEqual([register, value]);
  for (const [pa, value] of Object.entries(memory))
    expect([pa, await machine.value(`peek${4 * (value.length - 2)} ${pa}`)]).toEqual([
      pa,
      hex(BigInt(value)),
    ]);
  if (!fault) return;
  const { va, kind, code } = fault;
  const explanation = await machine.last('why');
  expect(explanation).toMatchObject({ va, ...(kind && { kind, observed: code }) });
  expect([explanation.verdict, explanation.outcome]).not.toContain('fine');
  expect(explanation.outcome).not.toBe('ok');
}

describe.each(PASTES)('$file', (known) => {
  test('holds its facts, and no control register that it does not give', async () => {
    const machine = await debugging(`load ${dataPath(`pastes/${known.file}`)}`);
    await expectFacts(machine, known);
    const { registers } = machine.session.machine;
    const invented = ['cr0', 'cr2', 'cr3', 'cr4', 'efer', 'satp', 'ttbr0_el1', 'ttbr1_el1', 'tcr_el1'].filter(
      (name) =>
        registers.find(name) &&
        registers.isPartial &&
        registers.standing(name) === 'given' &&
        !known.regs?.[name],
    );
    expect(invented).toEqual([]);
  });

  test.each(Object.entries(DRESSES))('holds them %s', async (_how, dress) => {
    await expectFacts(await pasting(dress(textOf(known))), known);
  });

  test('keeps them in a saved state', async () => {
    await (await pasting(textOf(known))).run(`save ${files.path('state.mmu')}`);
    await expectFacts(await debugging(`load ${files.path('state.mmu')}`), { ...known, fault: undefined });
  });

  test('gives no wrong fact, wherever a line cuts it short', async () => {
    const lines = textOf(known).split('\n');
    for (let count = Math.max(1, lines.length - 30); count < lines.length; count++) {
      const machine = await pasting(lines.slice(0, count).join('\n')).catch(
        (error) => void expect(error).toBeInstanceOf(InputError),
      );
      const { registers, memory } = machine?.session.machine ?? {};
      if (!registers?.isPartial) continue;
      for (const [name, value] of Object.entries(known.regs ?? {}))
        if (registers.find(name) && registers.standing(name) === 'given')
          expect([count, name, hex(registers.get(name))]).toEqual([count, name, value]);
      for (const [pa, value] of Object.entries(known.memory ?? {}))
        expect([undefined, BigInt(value)]).toContain(memory.read(BigInt(pa), (value.length - 2) / 2));
    }
  });
});

test('mutated pastes end in a machine or a message', async () => {
  const insertion = fc.constantFrom(
    '',
    '\n',
    ' ',
    '0',
    'f',
    'ffffffffffffffff',
    '0x',
    ':',
    '=',
    '*',
    '..',
    '\x1b[',
    'é',
    '-',
  );
  const mutation = fc.tuple(fc.nat(4000), fc.nat(20), insertion);
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...PASTES), { minLength: 1, maxLength: 2 }),
    fc.array(mutation, { minLength: 1, maxLength: 5 }),
    async (samples, mutations) => {
      const mutated = (text) =>
        mutations.reduce(
          (each, [at, length, put]) =>
            each.slice(0, at % each.length) + put + each.slice((at % each.length) + length),
          text,
        );

      const machine = await pasting(...samples.map((known) => mutated(textOf(known).slice(-4000)))).catch(
        expectRefusal,
      );
      for (const command of machine ? ['why', 'next', 'map', 'check', 'regs'] : [])
        await machine.run(command).catch(expectRefusal);
    },
  );
  await fc.assert(property, { seed: 18, numRuns: 1500 });
});
