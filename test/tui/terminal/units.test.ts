import xterm from '@xterm/headless';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyDecoder } from '../../../src/tui/terminal/keys.ts';
import { Screen } from '../../../src/tui/terminal/screen.ts';

test('keys are the same wherever the network cuts them', () => {
  const sent = {
    a: 'a',
    '\x1b[A': 'up',
    '\x1bOB': 'down',
    '\x1b[6~': 'page-down',
    '\x1b[1;5D': 'ctrl-left',
    '\x17': 'ctrl-w',
    é: 'é',
    '\x1b[200~x\ry\x1b[201~': 'paste',
    '\x1b[1;5P': 'unknown',
  };
  const property = fc.property(
    fc.array(fc.constantFrom(...Object.keys(sent))),
    fc.infiniteStream(fc.integer({ min: 1, max: 9 })),
    (sequences, sizes) => {
      const names = [];
      const decoder = new KeyDecoder((keys) => names.push(...keys.map(({ name }) => name)));
      const characters = [...sequences.join('')];
      while (characters.length > 0) decoder.feed(characters.splice(0, sizes.next().value).join(''));
      decoder.stop();
      expect(names).toEqual(sequences.map((sequence) => sent[sequence]));
    },
  );
  fc.assert(property, { seed: 11, numRuns: 500 });
});

test('the updates leave an emulator showing what writing each frame whole would', async () => {
  const [columns, rows] = [30, 8];
  const piece = fc.tuple(
    fc.constantFrom('', '1', '2', '7', '31', '1;36', '4;94', '2;36', '1;2', '1;7;36', '36'),
    fc.constantFrom('a', 'bcd', ' ', ' '.repeat(10), '│', '页', '𠀀'),
  );
  const line = fc
    .array(piece, { maxLength: 3 })
    .map((pieces) => pieces.map(([codes, text]) => `\x1b[${codes}m${text}\x1b[0m`).join(''));
  const shown = async (emulator, data) => {
    await new Promise((resolve) => emulator.write(data, resolve));
    // A space has no ink to colour, unless it is inverse or underlined.
    const isBlank = (cell) => cell.getChars().trim() === '' && !cell.isInverse() && !cell.isUnderline();
    const describe = (cell) =>
      isBlank(cell)
        ? ' '
        : [
            cell.getChars() || ' ',
            cell.getFgColor(),
            cell.isBold(),
            cell.isDim(),
            cell.isInverse(),
            cell.isUnderline(),
          ].join();
    return Array.from({ length: rows }, (_, row) =>
      Array.from({ length: columns }, (_, column) =>
        describe(emulator.buffer.active.getLine(row).getCell(column)),
      ).join(),
    );
  };
  const emulator = () => new xterm.Terminal({ cols: columns, rows, scrollback: 0, allowProposedApi: true });
  const property = fc.asyncProperty(
    fc.array(line, { minLength: 20, maxLength: 20 }),
    fc.array(fc.tuple(fc.nat(12), line, fc.option(line)), { maxLength: 8 }),
    async (lines, moves) => {
      const [screen, updated] = [new Screen(columns, rows), emulator()];
      for (const [top, last, repeated] of moves) {
        // Equal rows make the sides of a box.
        const frame = [lines[0], ...lines.slice(top, top + rows - 2), last];
        if (repeated !== null && top % 2 === 1) frame.fill(repeated, 2, 6);
        expect(await shown(updated, `\x1b[?7l${screen.update(frame)}`)).toEqual(
          await shown(emulator(), frame.join('\r\n')),
        );
      }
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 200 });
});
