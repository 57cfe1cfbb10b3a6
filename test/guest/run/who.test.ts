import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { C_CASES, cKernel } from '../../support/c-kernels.ts';
import { caseCommand, describeCases } from '../../support/case-kernels.ts';
import { scratch } from '../../support/files.ts';
import { debugging, ofType, X86_TABLES } from '../../support/session.ts';
import { commandFor, SERIAL } from './kernels.ts';
import { runUntil } from './running.ts';

const files = scratch();
const FAULTING = C_CASES.filter(({ firstFault }) => firstFault).flatMap(({ kernel, bug }) =>
  [0, 2].map((level) => ({ name: kernel.replace('.c', ''), bug, level })),
);

test('in a lesson, `who` answers from the journal', async () => {
  const machine = await debugging(
    X86_TABLES,
    'poke32 0x12344014 0x5003',
    'poke32 0x12344014 0x5001',
    'read 0x5000',
    'write 0x5000 1',
  );
  expect(await machine.last('who')).toMatchObject({
    type: 'writer',
    pa: '0x12344014',
    before: '0x5003',
    after: '0x5001',
  });
  // The hardware's mark is still there afterwards.
  expect(await machine.last('who 0x12344018')).toMatchObject({ outcome: 'never-written' });
  await machine.run('expect peek32 0x12344014 0x5021');
  expect(machine.session.failed).toBe(false);
});

describeCases('`who`', () => {
  test.each(FAULTING)('names the line of bug $bug of $name at level $level', async ({ name, bug, level }) => {
    const { qemu, case: known } = cKernel(name, bug, level);
    const { records, status } = await runUntil(qemu, []);
    const [writer, ...others] = ofType(records, 'writer');
    const frames = writer.frames.map((frame) => `${frame.function}:${frame.line}`);
    expect(frames).toContain(`${known.guilty.function}:${known.guilty.line}`);
    if (level === 0) expect(frames.slice(0, known.guilty.backtrace.length)).toEqual(known.guilty.backtrace);
    expect({ others, status }).toEqual({ others: [], status: 1 });
  });

  test('says that an entry was never written, and who mapped its neighbour', async () => {
    const { records } = await runUntil([...commandFor('x86', 'STUCK'), ...SERIAL], ['who']);
    expect(records.slice(1)).toMatchObject([
      { type: 'no-writer', outcome: 'never-written' },
      { role: 'table' },
      { role: 'neighbour', after: '0x1ff003' },
    ]);
  });

  test('shows who loaded a blamed register', async () => {
    const { records } = await runUntil(caseCommand('rv-pmp-too-short'), ['who']);
    expect(records.at(-1)).toMatchObject({
      type: 'writer',
      register: 'pmpaddr0',
      before: '0x0',
      after: '0x20060000',
    });
  });

  test('without a recording, prints the command that makes one', async () => {
    const command = [...commandFor('riscv64', 'STUCK'), ...SERIAL, '-smp', '2'];
    const { records } = await runUntil(command, ['who']);
    expect(records.at(-1)).toMatchObject({
      outcome: 'not-recorded',
      command: `mmudbg run --record -- ${command.join(' ')}`,
    });
  });

  test('--record says what it changes, and leaves the disk alone', async () => {
    const disk = files.write('disk.img', Buffer.alloc(1 << 20, 7));
    const command = [
      ...commandFor('x86', 'STUCK'),
      ...SERIAL,
      '-smp',
      '2',
      '-drive',
      `file=${disk},format=raw`,
    ];
    const { records, stderr } = await runUntil(command, ['who'], ['--record']);
    expect(stderr).toMatch(/recording, with one CPU and the disks' writes thrown away/);
    expect(records[1]).toMatchObject({ outcome: 'never-written' });
    expect(readFileSync(disk).equals(Buffer.alloc(1 << 20, 7))).toBe(true);
  });

  test('blames nobody when the replay goes another way', async () => {
    const [command, other] = [commandFor('riscv64', 'CRASH'), commandFor('riscv64', 'DEMAND', 'CRASH')];
    // The second QEMU that this starts boots another kernel.
    const wrapper = files.path('qemu-system-riscv64');
    const swap = `case "$*" in *rr=replay*) cp ${other.at(-1)} ${command.at(-1)};; esac`;
    writeFileSync(wrapper, `#!/bin/sh\n${swap}\nexec qemu-system-riscv64 "$@"\n`, { mode: 0o755 });
    const { records } = await runUntil([wrapper, ...command.slice(1), ...SERIAL], ['who']);
    expect(records.slice(1)).toMatchObject([{ type: 'no-writer', outcome: 'diverged' }]);
  });

  test('`faults N` replays to a fault that the guest was not stopped for', async () => {
    const { records } = await runUntil(
      [...commandFor('x86', 'DEMAND', 'CRASH'), ...SERIAL],
      ['faults 6', 'translate 0x204000', 'translate 0x205000'],
    );
    expect(ofType(records, 'translation')).toMatchObject([{ pa: '0x300000' }, { pa: null }]);
  });
});
