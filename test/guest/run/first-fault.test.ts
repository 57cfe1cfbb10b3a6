import { expect, test } from 'vitest';
import { CASES, caseCommand, describeCases } from '../../support/case-kernels.ts';
import { runUntil } from './running.ts';

const runs = new Map();

/** Several tests look at the one run of a case. */
function explained(id) {
  if (!runs.has(id)) runs.set(id, runUntil(caseCommand(id), ['why']));
  return runs.get(id);
}

describeCases('`mmudbg run` lands on the first fault', () => {
  test.each(CASES.filter(({ first }) => first))('$id', async ({ id, first, blame = [], verdict }) => {
    const { status, records } = await explained(id);
    const explanation = records.find(({ type }) => type === 'explanation');
    expect(explanation).toMatchObject({ ...first, ...(verdict && { verdict }) });
    expect(explanation.blame).toEqual(expect.arrayContaining(blame));
    expect(status).toBe(1);
  });

  test.each([
    ['gp-fault', /#GP.*0x1230/],
    ['shared-handler', /#GP.*0x1230/],
    ['pg-without-pae', /#GP.*LME.*PAE/],
  ])('%s is named as no page fault', async (id, says) => {
    const { records } = await explained(id);
    expect(records.at(-1)).toMatchObject({
      type: 'explanation',
      message: expect.stringMatching(says),
      blame: [],
    });
  });

  test.each([
    ['esp0-unmapped', 'triple-fault'],
    ['rv-device-unmapped', 'trap-loop'],
    ['a64-no-identity-map', 'trap-loop'],
  ])('%s stops as a %s', async (id, reason) => {
    expect((await explained(id)).records[0]).toMatchObject({
      type: 'stop',
      reason,
    });
  });

  test.each(['rv-device-unmapped', 'a64-no-identity-map'])('%s says what made it a loop', async (id) => {
    const { records } = await explained(id);
    expect(records.at(-1).message).toMatch(/It became a trap loop because .*the handler/);
  });

  test.each(CASES.filter(({ id }) => id.includes('healthy')))('$id is left alone', async ({ id }) => {
    const { status, records } = await runUntil(caseCommand(id), ['faults'], ['--timeout', '0.5']);
    expect({ status, records }).toMatchObject({ status: 0, records: [{ type: 'stop', reason: 'timeout' }] });
  });
});
