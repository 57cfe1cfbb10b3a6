// The program pane of a guest or a dump: the source around the current line.
import { currentIp, whereabouts } from '../../session/places.ts';
import { placeText } from '../../text/places.ts';
import type { Size } from '../layout.ts';
import type { Row } from '../spans.ts';
import type { View } from '../state/view.ts';
import { THEME } from '../theme.ts';
import { type Content, quietRows } from './pane.tsx';

/** Undefined where the symbols have nothing to say. */
export function sourceContent({ session, scrollers }: View, { width, height }: Size): Content | undefined {
  const { symbols, reading, timeline } = session;
  const ip = currentIp(session);
  if (symbols.files.length === 0 || !reading || timeline.program.length > 0 || ip === undefined)
    return undefined;
  const { places, doubt } = whereabouts(session, ip);
  const [place] = places;
  if (!place) return doubt ? { rows: quietRows(doubt, width) } : undefined;
  const [title, text, line = 0] = [placeText(place), symbols.source(place), place.line];
  if (!text || 'problem' in text)
    return {
      title,
      rows: quietRows(text?.problem ?? doubt ?? 'This instruction has no source line.', width),
    };
  const scroller = scrollers.program;
  if (scroller.follows) scroller.startAt(line - 1 - Math.floor(height / 2));
  const top = scroller.window(text.lines.length, height);
  const digits = String(top + height).length;
  const rows = text.lines.slice(top, top + height).map((code, index): Row => {
    const isCurrent = top + index + 1 === line;
    const margin = `${isCurrent ? '▸' : ' '}${String(top + index + 1).padStart(digits)} `;
    return [
      [margin, isCurrent ? THEME.strong : THEME.quiet],
      [code, isCurrent ? THEME.strong : THEME.plain],
    ];
  });
  const { upcoming } = timeline;
  return { title, rows, footer: upcoming ? [[`next: ${upcoming.text}`, THEME.quiet]] : [] };
}
