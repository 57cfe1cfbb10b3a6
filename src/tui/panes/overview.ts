import { padHex } from '../../core/format.ts';
import type { Line, Tone } from '../../text/overview/drawing.ts';
import { evidenceText } from '../../text/overview/words.ts';
import type { Size } from '../layout.ts';
import type { Row } from '../spans.ts';
import type { OverviewPage } from '../state/overview-page.ts';
import { colour, type Style } from '../terminal/style.ts';
import { THEME } from '../theme.ts';
import type { Content } from './pane.tsx';

const STYLES: Record<Tone, Style> = {
  user: colour(32),
  kernel: colour(94),
  tables: colour(33),
  'mapped-twice': colour(35),
  devices: colour(36),
  unmapped: THEME.quiet,
  frame: THEME.quiet,
  plain: THEME.plain,
  heading: THEME.strong,
};

const styled = (line: Line): Row => line.map(([text, tone]) => [text, STYLES[tone]]);

/** Inverse, between the two sides of the box. */
function chosenRow(line: Line): Row {
  const [left, right] = [
    line.findIndex(([text]) => text === '│'),
    line.findLastIndex(([text]) => text === '│'),
  ];
  return line.map(([text, tone], index) => [
    text,
    index > left && index < right ? THEME.selected : STYLES[tone],
  ]);
}

export function overviewContent(page: OverviewPage, { width, height }: Size): Content {
  const picture = page.drawnAt({ width: width - 1, height });
  const { chosen } = page;
  const rows = picture
    .rows(chosen)
    .map(
      ({ virtual, physical, region }): Row =>
        region === chosen
          ? [['▸', THEME.strong], ...chosenRow(virtual), ...styled(physical)]
          : [' ', ...styled([...virtual, ...physical])],
    );
  const range = [chosen.start, chosen.end - 1n].map((va) => padHex(va, picture.digits)).join('-');
  return { rows, title: picture.marks.join(', '), footer: [`${range}: ${evidenceText(chosen)}`] };
}
