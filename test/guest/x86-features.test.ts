// `why` against what a guest did, live and from its core. The kernel's first lines say what it does.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { attach } from '../../src/session/guest-control.ts';
import { boot, describeGuests, WAITS_ON_TRIPLE_FAULT } from '../support/qemu.ts';
import { Debugger, ofType } from '../support/session.ts';

/** Runs a variant to its end, and gives `examine` a session on it. */
async function examining(variant, source, examine) {
  const guest = await boot('x86', {
    source: 'x86-features',
    variants: [variant],
    binary: 'x86_64',
    options: ['-cpu', 'max,phys-bits=46', ...WAITS_ON_TRIPLE_FAULT],
  });
  // HIGH has survived its read once the CPU has marked the entry accessed.
  await guest.until(async () =>
    variant === 'HIGH'
      ? /0x000000bb/.test(await guest.monitor(`xp /1wx ${guest.symbols.pd + 8n}`))
      : (await guest.status()) === 'shutdown',
  );
  const machine = new Debugger();
  const core = join(guest.folder, 'core');
  if (source === 'live') await machine.perform(attach(machine.session, guest.socket));
  else {
    await guest.monitor(`dump-guest-memory ${core}`);
    await machine.run(`load ${core}`);
  }
  await examine(machine, guest.symbols).finally(() => machine.session.leave());
}

const errorsOf = async (machine) =>
  ofType(await machine.run('check'), 'finding').filter(({ severity }) => severity === 'error');

for (const source of ['live', 'core']) {
  describeGuests('x86', `an x86 guest (${source})`, () => {
    test('that a key stopped needs PKRU, and then blames it', () =>
      examining('KEY', source, async (machine) => {
        expect(await machine.last('why')).toMatchObject({
          va: '0x200000',
          kind: 'read',
          verdict: 'unknown',
          needs: [expect.stringContaining('pkru')],
        });
        expect(await machine.last('set pkru 4', 'why')).toMatchObject({
          va: '0x200000',
          code: '0x21',
          blame: ['pkru'],
        });
      }));

    test('reads a device above 1 TiB', () =>
      examining('HIGH', source, async (machine) => {
        if (source === 'core') expect(machine.notices.join()).toContain('46 bits');
        expect(await machine.last('why 0x200000')).toMatchObject({ verdict: 'fine' });
        expect(await machine.last('translate 0x200000')).toMatchObject({ pa: '0x380000000000' });
        expect(await machine.last('get pat')).toMatchObject({ value: '0x7040600070406', assumed: true });
        expect(await errorsOf(machine)).toEqual([]);
      }));

    test('with W in a PDPTE dies of its wild write, and the PDPTE is a finding', () =>
      examining('PDPTE', source, async (machine, { pd, pdpt }) => {
        const why = await machine.last('why');
        expect(why).toMatchObject({ va: '0x400000', fault: 'page-fault', reasons: ['not-present'] });
        expect(why.blame.map(BigInt)).toEqual([pd + 16n]);
        if (source === 'live') expect(why.code).toBe('0x2');
        expect(await machine.last('why 0x100000 fetch')).toMatchObject({
          verdict: 'fine',
          message: expect.stringContaining('a real CPU raises #GP'),
        });
        const errors = await errorsOf(machine);
        expect(errors.map(({ rule, blame }) => [rule, ...blame.map(BigInt)])).toEqual([
          ['reserved-bits', pdpt],
        ]);
      }));
  });
}
