// Draws a terminal emulator's screen as SVG.

const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 17, 12];

export const DARK = {
  background: '#16181d',
  text: '#d7dae0',
  palette: { 1: '#f07178', 2: '#98c379', 3: '#e5c07b', 5: '#c792ea', 6: '#56b6c2', 12: '#82aaff' },
};

/** The arms of each line character: left, right, up and down. Fonts leave gaps between them, so they are drawn. */
const ARMS = {
  '─': 'lr',
  '│': 'ud',
  '┌': 'rd',
  '┐': 'ld',
  '└': 'ru',
  '┘': 'lu',
  '├': 'rud',
  '┤': 'lud',
  '┴': 'lru',
};

function strokesOf(characters, left, top) {
  const middle = top + CELL_HEIGHT / 2;
  const tenths = (value) => +value.toFixed(1);
  return [...characters.join('').matchAll(/─+|./gu)].map(({ 0: text, index }) => {
    const arms = ARMS[text[0]] ?? '';
    const start = left + index * CELL_WIDTH;
    const [centre, end] = [start + CELL_WIDTH / 2, start + text.length * CELL_WIDTH].map(tenths);
    const across = `M${arms.includes('l') ? tenths(start) : centre} ${middle}H${arms.includes('r') ? end : centre}`;
    const down = `M${centre} ${arms.includes('u') ? top : middle}V${arms.includes('d') ? top + CELL_HEIGHT : middle}`;
    return (/[lr]/.test(arms) ? across : '') + (/[ud]/.test(arms) ? down : '');
  });
}

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

function runsOf(terminal, row) {
  const runs = [];
  for (let column = 0; column < terminal.emulator.cols; column++) {
    const cell = terminal.cell(row, column);
    const look = {
      colour: cell.getFgColor(),
      bold: cell.isBold(),
      dim: cell.isDim(),
      inverse: cell.isInverse(),
    };
    const run = runs.at(-1);
    if (run && JSON.stringify(run.look) === JSON.stringify(look)) run.characters.push(cell.getChars() || ' ');
    else runs.push({ column, look, characters: [cell.getChars() || ' '] });
  }
  return runs;
}

/** Each character is placed by itself, so that the grid holds in any monospace font. */
export function pictureOf(terminal, { background, text, palette } = DARK) {
  const { cols, rows } = terminal.emulator;
  const x = (column) => +(MARGIN + column * CELL_WIDTH).toFixed(1);
  const shapes = Array.from({ length: rows }, (_, row) =>
    runsOf(terminal, row).flatMap(({ column, look, characters }) => {
      const [ink, top] = [palette[look.colour] ?? text, MARGIN + row * CELL_HEIGHT];
      const box = `<rect x="${x(column)}" y="${top}" width="${+(characters.length * CELL_WIDTH).toFixed(1)}" height="${CELL_HEIGHT}" fill="${ink}"/>`;
      const visible = characters.flatMap((character, index) =>
        character === ' ' || character in ARMS ? [] : { character, at: x(column + index) },
      );
      const style = `fill="${look.inverse ? background : ink}"${look.bold ? ' font-weight="bold"' : ''}${look.dim ? ' opacity=".5"' : ''}`;
      const glyphs = visible
        .map(({ character, at }) => `<tspan x="${at}">${escaped(character)}</tspan>`)
        .join('');
      const strokes = strokesOf(characters, x(column), top).join('');
      return [
        ...(look.inverse ? [box] : []),
        ...(strokes ? [`<path d="${strokes}" stroke="${ink}"${look.dim ? ' opacity=".4"' : ''}/>`] : []),
        ...(glyphs ? [`<text y="${top + 13}" ${style}>${glyphs}</text>`] : []),
      ];
    }),
  ).flat();
  const [width, height] = [x(cols) + MARGIN, 2 * MARGIN + rows * CELL_HEIGHT];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="14">`,
    `<rect width="100%" height="100%" rx="8" fill="${background}"/>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
