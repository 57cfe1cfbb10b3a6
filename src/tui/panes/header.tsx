import { counted } from '../../core/format.ts';
import { fitted, type Row, rowWidth } from '../spans.ts';
import type { View } from '../state/view.ts';
import { THEME } from '../theme.ts';
import { unknownModeRegister } from './mode.ts';
import { type PaneProps, Rows } from './pane.tsx';

/** A name of this length stays whole, and a long mode gives way to it. */
const NAME_KEPT = 20;

function stateOf(view: View): Row {
  const { timeline } = view.session;
  const { ending, stale } = timeline.history.newest?.event.result ?? {};
  if (view.guestIsRunning) return [['the guest is running', THEME.caution]];
  if (view.stop) return [[view.stop, THEME.caution]];
  if (ending && ending.outcome !== 'ok')
    return [[ending.outcome === 'fault' ? ending.fault.name : 'table outside memory', THEME.bad]];
  if (stale) return [['stale hit', THEME.caution]];
  const { history, floor, hasForgotten } = timeline;
  return [
    hasForgotten ? `${counted(history.end - history.start, 'step')} kept` : `step ${history.end - floor}`,
  ];
}

export function Header({ view, width, height }: PaneProps) {
  const { title, machine, timeline } = view.session;
  const line = timeline.program[timeline.pc]?.origin?.line;
  const right: Row = view.fixtures ? [] : [line ? ` line ${line} · ` : ' ', ...stateOf(view), ' '];
  const subject = view.fixtures
    ? 'a debugger for memory management units'
    : `${machine.architecture.name}, ${unknownModeRegister(machine) ? 'mode unknown' : machine.mmu.display.mode}`;
  const name = [...((!view.fixtures && title) || 'mmudbg')];
  const room = Math.max(width - rowWidth(right) - subject.length - 4, NAME_KEPT);
  const left: Row = [
    ' ',
    [name.length > room ? `…${name.slice(1 - room).join('')}` : name.join(''), THEME.strong],
    ` · ${subject}`,
  ];
  return <Rows rows={[[...fitted(left, width - rowWidth(right)), ...right]]} width={width} height={height} />;
}
