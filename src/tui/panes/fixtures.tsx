import type { Size } from '../layout.ts';
import type { Row } from '../spans.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps } from './pane.tsx';

export function FixturesPane(props: PaneProps) {
  const { fixtures = [], scrollers } = props.view;
  const scroller = scrollers.fixtures;
  const content = ({ height }: Size): Content => {
    const nameWidth = Math.max(...fixtures.map(({ name }) => name.length));
    const rows: Row[] = [];
    let chosenRow = 0;
    for (const [index, { name, group, summary }] of fixtures.entries()) {
      if (group !== fixtures[index - 1]?.group) rows.push([[` ${group}`, THEME.strong]]);
      const isChosen = index === scroller.selected;
      if (isChosen) chosenRow = rows.length;
      rows.push([
        isChosen ? ' ▸' : '  ',
        [name.padEnd(nameWidth), isChosen ? THEME.selected : THEME.comment],
        ` ${summary}`,
      ]);
    }
    const top = scroller.window(rows.length, height, scroller.selected === 0 ? 0 : chosenRow);
    return { rows: rows.slice(top), title: 'each is a short lesson', position: scroller.position };
  };
  return <Pane {...props} name="Fixtures" content={content} />;
}
