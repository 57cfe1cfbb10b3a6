import { expect, test } from 'vitest';
import { launch } from '../support/terminal.ts';

test("a long mode gives way to the lesson's name", async () => {
  const terminal = await launch(['aarch64-stage2'], { columns: 80, rows: 24 });
  await terminal.press('nnn', '80205000');
  await terminal.settled();
  expect(terminal.lines[0]).toMatch(/^ aarch64-stage2\.mmu · aarch64, (?!MMU off)/);
});
