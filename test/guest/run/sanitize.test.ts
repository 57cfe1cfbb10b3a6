import { expect, onTestFinished, test } from 'vitest';
import { cKernel } from '../../support/c-kernels.ts';
import { caseCommand, describeCases } from '../../support/case-kernels.ts';
import { startMmudbg } from '../../support/files.ts';
import { ofType } from '../../support/session.ts';
import { runUntilShown } from './running.ts';

/** These kernels halt after their one line, so QEMU is told to quit then. */
async function sanitized(qemu) {
  const command = qemu.map((word) => (word === 'stdio' ? 'mon:stdio' : word));
  const { child, output, finished } = startMmudbg(['run', '--json', '--sanitize', '--', ...command]);
  onTestFinished(() => child.kill());
  child.stdin.on('error', () => {});
  child.stderr.on('data', () => /(?:ok|panic.*)\n/.test(output.stderr) && child.stdin.write('\x01x'));
  const { status, records } = await finished;
  return { status, findings: ofType(records(), 'finding') };
}

describeCases('--sanitize', () => {
  // Each has all the legal omissions of the healthy kernel too.
  test.each([
    ['x86-32', 4, 0],
    ['x86-64', 3, 2],
    ['riscv64', 4, 2],
    ['aarch64', 4, 2],
  ])('names the line of %s, bug %i, at -O%i, and nothing else', async (name, bug, level) => {
    const { qemu, case: known } = cKernel(name, bug, level);
    const { status, findings } = await sanitized(qemu);
    expect(findings).toMatchObject([
      { rule: 'missing-invalidation', severity: 'error', va: known.stalePage },
    ]);
    expect(findings[0].frames[1]).toMatchObject({ function: known.guilty.function, line: known.guilty.line });
    expect(status).toBe(1);
  });

  test('finds nothing in a healthy kernel', async () => {
    expect(await sanitized(cKernel('riscv64', 0, 2).qemu)).toEqual({ status: 0, findings: [] });
  });

  test('needs no symbols', async () => {
    // The kernel's last load leaves the multiboot magic in EAX.
    const { records } = await runUntilShown(
      /EAX=1badb002 EBX=00100000/,
      caseCommand('missing-invlpg'),
      [],
      ['--sanitize'],
    );
    expect(ofType(records, 'finding')).toMatchObject([
      { severity: 'error', va: '0x300000', use: { mode: 'kernel' }, missing: 'invlpg 0x300000' },
    ]);
  });
});
