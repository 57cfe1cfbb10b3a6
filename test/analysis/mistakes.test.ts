import { describe, expect, test } from 'vitest';
import { ALL_RULES } from '../../src/commands/help.ts';
import { unpacked } from '../support/files.ts';
import { Debugger, debugging, stateOf } from '../support/session.ts';
import { accessOf, setUp, VECTOR_FILES, vectorsIn } from '../support/vectors.ts';

const { cases } = JSON.parse(unpacked('mistakes.json.gz'));

describe.each(cases)('$id', ({ commands, outcome, code, blame, innocent, check }) => {
  test('ends as it should, and `why` blames the guilty alone', async () => {
    const machine = new Debugger();
    expect(await machine.last(commands)).toMatchObject({ outcome, ...(code && { code }) });
    const before = stateOf(machine);
    const explanation = await machine.last('why');
    expect(explanation.outcome).toBe(outcome);
    expect(explanation.blame).toEqual(expect.arrayContaining(blame));
    expect(explanation.blame.filter((culprit) => innocent.includes(culprit))).toEqual([]);
    expect(stateOf(machine)).toEqual(before);
  });

  if (check)
    test('`check` finds it, once', async () => {
      const machine = await debugging(commands);
      const before = stateOf(machine);
      const findings = await machine.run('check');
      expect(
        findings.filter(
          (finding) =>
            finding.blame.some((culprit) => blame.includes(culprit)) &&
            finding.rule !== 'writable-and-executable',
        ),
      ).toHaveLength(1);
      expect(stateOf(machine)).toEqual(before);
    });

  if (outcome !== 'ok')
    test('the suggested change mends it', async () => {
      const machine = await debugging(commands);
      const { fix } = await machine.last('why');
      expect(await machine.last(fix, commands.at(-1))).toMatchObject({ outcome: 'ok' });
    });
});

test.each([
  ['code-unmapped', /0xc0122f5e.*identity mapping/],
  ['vga-unmapped', /VGA text memory.*PT\[184\]/],
  ['gdt-unmapped', /GDT descriptor 1/],
  ['pse-off', /CR4\.PSE is clear.*read as a page table/],
  ['smap', /SMAP.*AC is clear/],
  ['unmap-without-invlpg', /`poke64 0x4000 0`.*`invlpg 0xa80000000`/],
  ['megapage-misaligned', /0x80080000.*not 2 MiB aligned/],
])('the message for %s has the gist', async (id, gist) => {
  const machine = await debugging(cases.find((each) => each.id === id).commands);
  expect((await machine.last('why')).message).toMatch(gist);
});

test('rmap shows a frame that was handed out twice', async () => {
  const machine = await debugging(cases.find(({ id }) => id === 'frame-handed-out-twice').commands);
  expect((await machine.run('rmap 0x587b000')).map(({ va }) => va)).toEqual(['0x400000', '0x401000']);
});

test('on Intel, G in a PML4 entry is a note', async () => {
  const commands = cases
    .find(({ id }) => id === 'global-on-parent')
    .commands.map((line) => line.replace('amd', 'intel'));
  const findings = await (await debugging(commands)).run('check');
  expect(findings.filter(({ blame }) => blame.includes('0x1000'))).toMatchObject([{ severity: 'note' }]);
});

test.each(VECTOR_FILES)('the suggested change removes the faults of %s', async (file) => {
  const faulting = vectorsIn(file).filter((vector) => vector.expect.outcome === 'fault');
  expect(faulting.length).toBeGreaterThan(0);
  const machine = new Debugger();
  for (const vector of faulting) {
    const { fix, reasons, blame, verdict, message } = await machine.last(
      setUp(vector),
      accessOf(vector),
      'why',
    );
    // A wrong access is not mended, and no frame is invented for a missing entry.
    if (verdict === 'access') {
      expect(fix, vector.id).toEqual([]);
      continue;
    }
    if (fix.length === 0) {
      const lacksAFrame = (await machine.last(`translate ${vector.access.va}`)).pa === null;
      // Tables are not made executable for the sake of code that a self-map hides.
      const runsTables = vector.access.kind === 'fetch' && message.includes('window of the recursive entry');
      expect(lacksAFrame || runsTables || reasons.includes('outside-memory'), vector.id).toBe(true);
      expect(blame.length, vector.id).toBeGreaterThan(0);
      continue;
    }
    expect(blame.length, vector.id).toBeGreaterThan(0);
    expect(await machine.last(fix, accessOf(vector)), vector.id).toMatchObject({ outcome: 'ok' });
  }
});

test.each(ALL_RULES)('the example of $name sets it off', async ({ name, example }) => {
  const findings = (await (await debugging(example)).run('check')).filter(({ rule }) => rule === name);
  expect(findings).toHaveLength(1);
  expect(findings[0].blame.length).toBeGreaterThan(0);
});
