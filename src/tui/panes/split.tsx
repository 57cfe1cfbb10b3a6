import type { AddressPart } from '../../arch/contract/mmu-display.ts';
import type { AccessRequest } from '../../core/access.ts';
import { padHex } from '../../core/format.ts';
import { diagramFor } from '../diagram/subject.ts';
import { type Row, rowWidth } from '../spans.ts';
import type { View } from '../state/view.ts';
import { levelStyle, THEME } from '../theme.ts';
import { unknownModeRegister } from './mode.ts';
import { type PaneProps, Rows } from './pane.tsx';

/** An index is decimal; an offset or a page number is hex. */
const isIndex = ({ name, width }: AddressPart) => name !== 'offset' && width <= 13;
const plainly = (part: AddressPart) =>
  isIndex(part) ? String(part.value) : padHex(part.value, Math.ceil(part.width / 4));

/** From the fullest to the tightest. */
const FORMS: readonly { separator: string; text(part: AddressPart): string }[] = [
  {
    separator: ' │',
    text: (part) =>
      `${part.name} ${isIndex(part) && part.width > 1 ? `${part.value.toString(2).padStart(part.width, '0')} (${part.value})` : plainly(part)}`,
  },
  { separator: ' │', text: (part) => `${part.name} ${plainly(part)}` },
  { separator: '', text: (part) => `${part.name} ${plainly(part)}` },
];

/** Once a page turns out to be large, the indexes that it leaves unused join the offset, as in the diagram. */
function partsOf({ session: { machine, timeline } }: View, request: AccessRequest): readonly AddressPart[] {
  const parts = machine.mmu.display.split(request.va);
  const { va, frameSize } = diagramFor(timeline, request);
  const width = frameSize.toString(2).length - 1;
  if (width === parts.at(-1)?.width) return parts;
  const first = parts.findIndex(
    (_, index) => parts.slice(index).reduce((sum, part) => sum + part.width, 0) === width,
  );
  return first < 0 || va !== request.va
    ? parts
    : [...parts.slice(0, first), { name: 'offset', value: va % frameSize, width }];
}

/** The address being translated, cut into the parts that the hardware uses. */
export function AddressSplit({ view, width, height }: PaneProps) {
  const { request, session } = view;
  const { mmu } = session.machine;
  const { newest } = session.timeline.history;
  const active = newest?.access?.request === request ? newest?.event.part : undefined;
  const parts = request && mmu.tables.addressSpace().kind !== 'none' ? partsOf(view, request) : [];
  const lead: Row = request
    ? [
        ` ${request.kind} `,
        [padHex(request.va), THEME.strong],
        parts.length > 0
          ? ' ='
          : unknownModeRegister(session.machine)
            ? ', in a mode that is unknown'
            : ' is not translated',
      ]
    : [];
  let row = lead;
  for (const { separator, text } of FORMS) {
    const spans = [...lead];
    for (const part of parts) {
      const isActive = part.name === active;
      if (part !== parts[0]) spans.push([separator, THEME.quiet]);
      spans.push(isActive ? '▸' : ' ', [text(part), levelStyle(part.height) | (isActive ? THEME.strong : 0)]);
    }
    row = spans;
    if (rowWidth(row) <= width) break;
  }
  return <Rows rows={[row]} width={width} height={height} />;
}
