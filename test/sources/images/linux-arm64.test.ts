// Linux 6.12 with 52-bit addresses, and at EL2.
import { beforeAll, describe, expect, test } from 'vitest';
import { dataPath, unpacked } from '../../support/files.ts';
import { Debugger, debugging } from '../../support/session.ts';

const load = (name) => `load ${dataPath(`images/${name}.core.gz`)}`;
const truthOf = (name) => JSON.parse(unpacked(`images/${name}.truth.json.gz`));
const sets = (cpu, pattern) =>
  Object.entries(cpu).flatMap(([name, value]) => (pattern.test(name) ? `set ${name} ${value}` : []));

describe.each(['linux-arm64-lpa2', 'linux-arm64-vhe'])('%s', (name) => {
  const truth = truthOf(name);
  const cpus = [truth, ...(truth.otherCpus ?? [])];
  const machine = new Debugger();

  beforeAll(async () => {
    await machine.run(load(name));
    for (const [index, cpu] of truth.cpus.entries()) await machine.run(`cpu ${index}`, sets(cpu, /_el\d$/));
  });

  test.each(cpus.map((_, cpu) => cpu))("CPU %i has QEMU's state, translations and leaves", async (cpu) => {
    await machine.run(`cpu ${cpu}`);
    for (const register of ['el', 'pan', 'pc'])
      expect(await machine.value(`get ${register}`)).toBe(truth.cpus[cpu][register]);
    const { translations, leaves } = cpus[cpu];
    const answers = await machine.run(translations.map(({ va }) => `translate ${va}`));
    expect(answers.map(({ va, pa }) => ({ va, pa }))).toEqual(translations);
    expect(await machine.run('map leaves')).toHaveLength(leaves);
  });

  test('`check` raises no false alarm', async () => {
    const findings = await machine.run('cpu 0', 'check');
    expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
    expect(findings.filter(({ rule }) => /contiguous|access-flag|assumed/.test(rule))).toEqual([]);
  });

  test('PAN keeps the kernel out of a user page, and user mode may use the cold and the clean ones', async () => {
    const { cold, clean } = truth.regions;
    expect((await machine.last('cpu 0', `why ${clean.va} read kernel`)).blame).toContain('pan');
    expect((await machine.last(`why ${clean.va} read kernel`)).fix).toEqual(['set pan 0']);
    expect(await machine.run(`why ${cold.va} read user`, `why ${clean.va} write user`)).toMatchObject([
      { verdict: 'fine' },
      { verdict: 'fine' },
    ]);
  });
});

test('VHE is inferred from a core, with a note, so that the roots are enough', async () => {
  const { cpus, translations } = truthOf('linux-arm64-vhe');
  const machine = await debugging(load('linux-arm64-vhe'));
  expect(machine.notices.join('\n')).toMatch(/assumed VHE.*set ttbr0_el2/s);
  const untagged = translations.filter(({ va }) => /^0x(ffff.{12}|.{1,12})$/.test(va));
  const answers = await machine.run(
    sets(cpus[0], /ttbr._el2/),
    untagged.map(({ va }) => `translate ${va}`),
  );
  expect(answers.map(({ va, pa }) => ({ va, pa }))).toEqual(untagged);
});

test('given only the roots of a 52-bit core, `check` finds its format', async () => {
  const roots = sets(truthOf('linux-arm64-lpa2').cpus[0], /ttbr/);
  expect(await (await debugging(load('linux-arm64-lpa2'), roots)).run('check')).toMatchObject([
    { rule: 'assumed-register', message: expect.stringMatching(/52-bit.*4 KiB.*LPA2/) },
  ]);
});
