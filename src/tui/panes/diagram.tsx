import { padHex } from '../../core/format.ts';
import { unlessMissing } from '../../core/memory-source.ts';
import { draw } from '../diagram/draw.ts';
import { geometryOf } from '../diagram/geometry.ts';
import { outOfView } from '../diagram/out-of-view.ts';
import { diagramFor, eventsOf } from '../diagram/subject.ts';
import type { Size } from '../layout.ts';
import type { View } from '../state/view.ts';
import { unknownModeRegister } from './mode.ts';
import { type Content, Pane, type PaneProps, quietRows } from './pane.tsx';

function contentOf({ request, session: { machine, timeline } }: View, size: Size): Content {
  const lacking = unknownModeRegister(machine);
  if (lacking)
    return {
      rows: quietRows(`Without ${lacking.toUpperCase()}, the way of an address is not known.`, size.width),
    };
  if (!request)
    return { rows: quietRows('There is no access to draw yet. Type :walk and an address.', size.width) };
  const diagram = diagramFor(timeline, request);
  const geometry = geometryOf(diagram, size);
  const secondPage = diagram.va === request.va ? '' : `, its second page at ${padHex(diagram.va)}`;
  const { newest } = timeline.history;
  const isOvertaken =
    newest && !newest.access && !newest.line.isAssertion && eventsOf(timeline, request).length > 0;
  return {
    title: `${request.kind} ${padHex(request.va)}${secondPage}${isOvertaken ? ', as it went before the edit' : ''}`,
    position: diagram.nest ? '' : outOfView(geometry, size.width),
    // A neighbour is not worth a round trip to a guest.
    rows: draw(diagram, size, (pa, bytes) => unlessMissing(() => machine.memory.read(pa, bytes)), geometry),
  };
}

export function DiagramPane(props: PaneProps) {
  return <Pane id="diagram" name="Diagram" content={(inner) => contentOf(props.view, inner)} {...props} />;
}
