import type { Fixture } from '../../sources/fixtures.ts';
import type { Size } from '../layout.ts';
import { fitted, type Row, rowWidth } from '../spans.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps } from './pane.tsx';

/** A group's heading, a fixture, or the gap between two groups. */
type Item = string | Fixture;

function groupsOf(fixtures: readonly Fixture[]): Item[][] {
  const names = [...new Set(fixtures.map(({ group }) => group))];
  return names.map((name) => [name, ...fixtures.filter(({ group }) => group === name)]);
}

/** A group is cut only if it is taller than a column. */
function inColumns(groups: readonly Item[][], height: number): Item[][] {
  const columns: Item[][] = [];
  for (const group of groups) {
    const last = columns.at(-1);
    if (last && last.length + 1 + group.length <= height) last.push('', ...group);
    else for (let top = 0; top < group.length; top += height) columns.push(group.slice(top, top + height));
  }
  return columns;
}

export function FixturesPane(props: PaneProps) {
  const { fixtures = [], scrollers } = props.view;
  const content = ({ width, height }: Size): Content => {
    scrollers.fixtures.window(fixtures.length, height);
    const chosen = fixtures[scrollers.fixtures.selected];
    const nameWidth = Math.max(...fixtures.map(({ name }) => name.length));
    const cell = (item: Item = ''): Row =>
      typeof item === 'string'
        ? [[` ${item}`, THEME.strong]]
        : [
            item === chosen ? ' ▸' : '  ',
            [item.name.padEnd(nameWidth), item === chosen ? THEME.selected : THEME.comment],
          ];
    const title = 'each is a short lesson';
    const groups = groupsOf(fixtures);
    const items = groups.flat();
    if (items.length <= height) {
      const summary = (item: Item) => (typeof item === 'string' ? '' : ` ${item.summary}`);
      return { title, rows: items.map((item) => [...cell(item), summary(item)]) };
    }

    // In columns there is room for only one summary.
    const tall = Math.max(height - 2, 1);
    const columns = inColumns(groups, tall);
    const widest = Math.max(...items.map((item) => rowWidth(cell(item))));
    const count = Math.min(columns.length, Math.max(Math.floor(width / widest), 1));
    const first = Math.max(columns.findIndex((column) => chosen && column.includes(chosen)) - count + 1, 0);
    const rows = Array.from({ length: tall }, (_, row) =>
      columns
        .slice(first, first + count)
        .flatMap((column) => fitted(cell(column[row]), Math.floor(width / count))),
    );
    return {
      title,
      rows: [...rows, [], [' ', [chosen?.name ?? '', THEME.comment], `: ${chosen?.summary}`]],
      position: count < columns.length ? `columns ${first + 1}-${first + count} of ${columns.length}` : '',
    };
  };
  return <Pane name="Fixtures" content={content} {...props} />;
}
