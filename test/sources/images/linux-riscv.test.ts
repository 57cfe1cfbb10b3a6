import { beforeAll, describe, expect, test } from 'vitest';
import { dataPath, unpacked } from '../../support/files.ts';
import { Debugger } from '../../support/session.ts';

const truth = JSON.parse(unpacked('images/linux-riscv64.truth.json.gz'));

describe.each([
  ['satp alone', ['satp'], ['Svnapot', 'Svpbmt']],
  ["the stub's registers", ['satp', 'priv', 'mstatus', 'menvcfg'], ['Svnapot']],
])('linux-riscv64 with %s', (_, registers, inferred) => {
  const machine = new Debugger();
  beforeAll(() =>
    machine.run(
      `load ${dataPath('images/linux-riscv64.core.gz')}`,
      registers.map((name) => `set ${name} ${truth.cpus[0][name]}`),
    ),
  );

  test("has QEMU's translations and every leaf", async () => {
    const answers = await machine.run(truth.translations.map(({ va }) => `translate ${va}`));
    expect(answers.map(({ va, pa }) => ({ va, pa }))).toEqual(truth.translations);
    expect(await machine.run('map leaves')).toHaveLength(truth.leaves);
  });

  test('has no error, and a note on what was inferred', async () => {
    const findings = await machine.run('check');
    expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
    const notes = findings.filter(({ rule }) => rule === 'inferred-extension');
    expect(notes.map(({ message }) => message.split(' ')[0])).toEqual(inferred);
  });
});
