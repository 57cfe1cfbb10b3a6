import { describe, expect, test } from 'vitest';
import { unpacked } from '../../support/files.ts';
import { debugging, stateOf } from '../../support/session.ts';

const { cases } = JSON.parse(unpacked('diagnosis.json.gz'));

describe.each(cases)('$id', ({ commands, why, verdict, blame = [], innocent = [], fix, check }) => {
  if (why)
    test('`why` has the verdict, the blame and the fix', async () => {
      const machine = await debugging(commands);
      const before = stateOf(machine);
      const explanation = await machine.last(why);
      expect(stateOf(machine)).toEqual(before);
      if (verdict) expect(verdict).toContain(explanation.verdict);
      expect(explanation.blame).toEqual(expect.arrayContaining(blame));
      expect(explanation.blame.filter((culprit) => innocent.includes(culprit))).toEqual([]);
      if (!fix) return;
      const retry = `walk ${explanation.va} ${explanation.kind}`;
      const reached = explanation.fix.length > 0 && (await machine.last(explanation.fix, retry, 'next'));
      expect(fix).toContain(reached ? reached.pa : 'none');
    });

  if (check)
    test(`\`check\`: ${check}`, async () => {
      const findings = await (await debugging(commands)).run('check');
      const severities = findings.map(({ severity }) => severity);
      if (check === 'finds')
        expect(findings.flatMap((finding) => finding.blame).some((each) => blame.includes(each))).toBe(true);
      else if (check === 'error') expect(severities).toContain('error');
      else expect(severities).not.toContain('error');
      if (check === 'no-warning') expect(severities).not.toContain('warning');
    });
});

test.each([
  ['null-pointer', /null pointer, plus 0x24/],
  ['copy-on-write', /software bit 11.*copy-on-write/],
  ['write-to-code', /running code.*pointer is wrong/],
  ['physical-as-pointer', /physical address 0x300000.*0x80300000/],
  ['stack-into-guard', /stack overflow/],
  ['self-map-not-canonical', /0xffffff7fbfc00000/],
  ['outgrown-boot-map', /linear map with offset 0x80000000 ends/],
  ['ps-forgotten', /step by 2 MiB.*PS/],
  ['virtual-address-in-a-leaf', /^(?!.*identity).*PT\[0\].*virtual address 0x80300000/],
  ['self-map-over-kernel', /window of the recursive entry/],
  ['pdpte-sign-extended', /0x83eca000 sign-extended/],
  ['lme-forgotten', /4-level tables.*EFER.LME is clear/],
  ['arm-start-level', /T0SZ 25/],
  ['stopped-in-m-mode', /^(?!.*tables allow).*M-mode/],
])('the message for %s has the gist', async (id, gist) => {
  const { commands, why } = cases.find((each) => each.id === id);
  expect((await (await debugging(commands)).last(why)).message).toMatch(gist);
});
