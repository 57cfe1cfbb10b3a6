import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dataPath, ROOT, unpacked } from '../../support/files.ts';
import { Debugger, ofType } from '../../support/session.ts';

const NAMES = [
  'linux-i386-2level',
  'linux-i386-pae',
  'linux-x86_64-4level',
  'linux-x86_64-5level',
  'linux-arm64-4k',
];
const corePath = (name) =>
  name === 'linux-x86_64-4level'
    ? join(ROOT, 'fixtures/linux-x86_64.core.gz')
    : dataPath(`images/${name}.core.gz`);

/** Under PAE, QEMU leaves the NX bit in the physical column. */
function qemuLeaves(file) {
  return unpacked(`images/${file}.info-tlb.txt.gz`)
    .trim()
    .split('\n')
    .map((line) => {
      const [va, pa, flags] = line.split(/:? /);
      return { va: BigInt(`0x${va}`), pa: BigInt.asUintN(52, BigInt(`0x${pa}`)), flags };
    });
}

describe.each(NAMES)('%s', (name) => {
  const truth = JSON.parse(unpacked(`images/${name}.truth.json.gz`));
  const cpus = [truth, ...(truth.otherCpus ?? [])];
  const isX86 = truth.machine === 'x86';
  const machine = new Debugger();
  let openingNotices = '';

  beforeAll(async () => {
    await machine.run(`load ${corePath(name)}`);
    openingNotices = machine.notices.join('\n');
    if (!isX86)
      await machine.run(
        ['ttbr0_el1', 'ttbr1_el1', 'tcr_el1', 'sctlr_el1'].map(
          (register) => `set ${register} ${truth.cpus[0][register]}`,
        ),
      );
  });

  test('the user is told what the core lacks', () => {
    const expected =
      { 'linux-i386-2level': /^$/, 'linux-arm64-4k': /root is unknown.*set ttbr0_el1/ }[name] ??
      /does not hold EFER/;
    expect(openingNotices).toMatch(expected);
  });

  test.each(cpus.map((_, cpu) => cpu))(
    "CPU %i has the stub's registers and QEMU's translations",
    async (cpu) => {
      await machine.run(`cpu ${cpu}`);
      for (const register of ['cr0', 'cr2', 'cr3', 'cr4', 'rip', 'eip', 'rsp', 'esp', 'pc', 'sp'].filter(
        (each) => each in truth.cpus[cpu],
      )) {
        expect(await machine.value(`get ${register}`), register).toBe(truth.cpus[cpu][register]);
      }
      expect(await machine.value(isX86 ? 'get cpl' : 'get el')).toBe(isX86 ? '0x3' : '0x0');
      const { translations } = cpus[cpu];
      const answers = await machine.run(translations.map(({ va }) => `translate ${va}`));
      expect(answers.map(({ va, pa }) => ({ va, pa }))).toEqual(translations);
    },
  );

  test.each(cpus.map((_, cpu) => cpu))(
    '`map leaves` of CPU %i is `info tlb`, and `map` covers every leaf',
    async (cpu) => {
      const leaves = await machine.run(`cpu ${cpu}`, 'map leaves');
      expect(leaves).toHaveLength(cpus[cpu].leaves);
      if (isX86) {
        const theirs = qemuLeaves(cpu === 0 ? name : `${name}.cpu${cpu}`);
        const mismatch = theirs.findIndex(({ va, pa, flags }, index) => {
          const leaf = leaves[index];
          const exceedsLeaf =
            (leaf.rights[1] === 'w' && flags[8] !== 'W') ||
            (leaf.rights[2] === 'x' && flags[0] === 'X') ||
            (leaf.rights[3] === 'u' && flags[7] !== 'U');
          return (
            BigInt(leaf.va) !== va ||
            BigInt(leaf.pa) !== pa ||
            (leaf.size !== '0x1000') !== (flags[2] === 'P') ||
            exceedsLeaf
          );
        });
        expect(theirs[mismatch]).toBeUndefined();
      }

      const expanded = (await machine.run('map')).flatMap(
        ({ va, pa, size, rights, pageSize, aliases = 1, aliasSize = size, stride = 0 }) => {
          const pages = Number(BigInt(aliasSize) / BigInt(pageSize));
          return Array.from({ length: aliases * pages }, (_, index) => {
            const offset = BigInt(index % pages) * BigInt(pageSize);
            return `${BigInt(va) + BigInt(Math.floor(index / pages)) * BigInt(stride) + offset} ${BigInt(pa) + offset} ${rights}`;
          });
        },
      );
      expect(
        expanded.join('\n') ===
          leaves.map(({ va, pa, rights }) => `${BigInt(va)} ${BigInt(pa)} ${rights}`).join('\n'),
      ).toBe(true);
    },
  );

  test('`check` raises no false alarm', async () => {
    const findings = await machine.run('cpu 0', 'check');
    expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
    expect(findings.filter(({ severity }) => severity === 'warning').length).toBeLessThanOrEqual(3);
    expect(findings.length).toBeLessThanOrEqual(12);
  });

  test("the process's regions have the rights that it asked for", async () => {
    const rightsIn = async (region) => {
      const { va, size } = truth.regions[region];
      return [...new Set((await machine.run(`map leaves ${va}..${va}+${size}`)).map(({ rights }) => rights))];
    };
    await machine.run('cpu 0');
    expect(await rightsIn('rwx')).toEqual(['rwxu']);
    expect(await rightsIn('untouched')).toEqual([]);
    expect(await rightsIn('prot-none')).toEqual([]);
  });

  if (isX86)
    test("`roots` finds every CPU's root, in its mode", async () => {
      const roots = await machine.run('roots');
      const mode = name
        .split('-')
        .at(-1)
        .replace('2level', '32-bit')
        .replace('pae', 'PAE')
        .replace(/(\d)level/, '$1-level');
      expect(roots.map(({ pa, mode }) => [pa, mode]).sort()).toEqual(
        truth.cpus.map(({ cr3 }) => [cr3, mode]),
      );
    });

  if (name.includes('x86_64'))
    test('the 65,536 espfix aliases are one line of `map`, and all of `rmap`', async () => {
      const folded = ofType(await machine.run('cpu 0', 'map'), 'range').filter(
        ({ aliases }) => aliases > 1000,
      );
      expect(folded).toMatchObject([{ aliases: 65_536 }]);
      expect(machine.text).toContain('65,536 aliases');
      const expected = qemuLeaves(name).filter(
        ({ pa, flags }) => pa === BigInt(folded[0].pa) && flags[2] !== 'P',
      );
      const found = new Set((await machine.run(`rmap ${folded[0].pa}`)).map(({ va }) => BigInt(va)));
      expect(expected.filter(({ va }) => !found.has(va))).toEqual([]);
      expect(machine.text.split('\n').length).toBeLessThan(10);
    });
});
