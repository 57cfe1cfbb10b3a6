import { expect, test } from 'vitest';
import { debugging, ofType } from '../support/session.ts';

/** The guest maps 1 GiB at 0x80000000 to its own address 0, and that is the host's 0x40000000. */
const GUEST = [
  'machine riscv64 ram=2G',
  'set hgatp 0x8000000000000004',
  'set priv s',
  'set v 1',
  'entry stage=2 0x4000 0 0x40000000 V R W X U A D',
  'entry 0x40001000 2 0 V R W X A D',
  'set vsatp 0x8000000000000001',
  'set ip 0x1000',
];

test("stage=1 draws the guest's tables beside the guest's memory", async () => {
  const machine = await debugging(GUEST);
  expect(ofType(await machine.run('overview stage=1'), 'region')).toMatchObject([
    { va: '0x80000000', size: '0x40000000', offset: '0x80000000', stage: 1 },
  ]);
  expect(machine.text).toMatch(/ virtual .* guest-physical /);
});

test('stage=2 knows no user, no kernel and no ip', async () => {
  const machine = await debugging(GUEST);
  const records = await machine.run('overview stage=2');
  expect(ofType(records, 'region')).toMatchObject([
    { va: '0x0', size: '0x40000000', roles: ['pages'], owner: null, holds: [], stage: 2 },
  ]);
  expect(machine.text).toMatch(/ guest-physical .* host-physical .*░ pages +1G/s);
});

test('stage= goes before or after a range', async () => {
  const machine = await debugging(GUEST);
  for (const command of ['overview stage=2 0..0x2000', 'overview 0..0x2000 stage=2'])
    expect(ofType(await machine.run(command), 'region')).toMatchObject([{ size: '0x2000', stage: 2 }]);
});
