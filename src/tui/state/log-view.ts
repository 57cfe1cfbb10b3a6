import { counted, padHex } from '../../core/format.ts';
import type { StepEvent } from '../../core/step-event.ts';
import { HISTORY_LIMIT, type Step } from '../../debugger/history.ts';
import { isHidden } from '../../debugger/story.ts';
import type { Timeline } from '../../debugger/timeline.ts';
import { isSuperseded, LABEL_WIDTH } from '../../text/steps.ts';
import { type Row, textOf, wrap } from '../spans.ts';
import type { Style } from '../terminal/style.ts';
import { levelStyle, THEME } from '../theme.ts';
import { distanceOf, type Motion } from './scroller.ts';

/** The OS's and the user's steps are set in from the hardware's, so that they stand apart without colour too. */
const OS_RULE = '│ ';
const INNER_RULE = '╎  ';

function stylesOf(event: StepEvent): { label: Style; text: Style } {
  if (event.kind === 'fault' || event.kind === 'unbacked') return { label: THEME.bad, text: THEME.bad };
  if (event.stale) return { label: THEME.caution, text: THEME.caution };
  if (event.actor === 'os') return { label: THEME.os | THEME.strong, text: THEME.os };
  if (event.kind === 'access' || event.actor === 'user')
    return { label: THEME.strong, text: event.actor ? THEME.plain : THEME.strong };
  const ofTable = event.focus?.table?.format;
  return {
    label: event.label === ofTable?.name ? levelStyle(ofTable.height) | THEME.strong : THEME.plain,
    text: THEME.plain,
  };
}

/** Rows are kept for as long as their step is, since most of a log is the same from one frame to the next. */
const drawn = new WeakMap<Step, { width: number; rows: Row[] }>();

function rowsOf(step: Step, width: number, isNewest: boolean): Row[] {
  const known = drawn.get(step);
  if (known?.width === width && !isNewest) return known.rows;
  const { event } = step;
  const styles = stylesOf(event);
  const rule = event.actor === 'os' ? OS_RULE : event.stage ? INNER_RULE : '';
  const rows = wrap(event.text(), width - LABEL_WIDTH - rule.length).map((text, index): Row => {
    const label = index === 0 ? event.label : '';
    const marker = isNewest && index === 0 ? '▸' : ' ';
    return [
      [label, styles.label | (isNewest ? THEME.changed : 0)],
      marker.padStart(LABEL_WIDTH - label.length),
      [rule + text, styles.text],
    ];
  });
  if (!isNewest) drawn.set(step, { width, rows });
  return rows;
}

function headingOf({ access }: Step): Row {
  const { kind, va, value } = access?.request ?? { kind: '', va: 0n };
  return [[`── ${kind} ${padHex(va)}${value === undefined ? '' : ` ← ${padHex(value, 1)}`} ──`, THEME.quiet]];
}

/** The log from its newest row back to its oldest. */
function* rowsBackward(timeline: Timeline, width: number): Iterable<Row> {
  const { history, floor, hasForgotten } = timeline;
  for (let position = history.end - 1; position >= Math.max(floor, history.start); position--) {
    const step = history.at(position);
    if (!step) return;
    if (!isSuperseded(step, history.at(position + 1)) && !isHidden(step.line))
      yield* rowsOf(step, width, position === history.end - 1).toReversed();
    if (step.access && step.taken === 0) yield headingOf(step);
  }
  if (hasForgotten)
    yield [
      [`older steps were dropped: the log keeps the last ${counted(HISTORY_LIMIT, 'step')}`, THEME.caution],
    ];
}

/** The visible part of the log. It is counted from the end, since the log is long and only its end is usually wanted. */
export class LogView {
  #offset = 0;
  #size = { width: 78, height: 1 };

  /** Rows below the view. */
  get offset(): number {
    return this.#offset;
  }

  follow(): void {
    this.#offset = 0;
  }

  rows(timeline: Timeline, width: number, height: number): Row[] {
    this.#size = { width, height };
    const rows: Row[] = [];
    for (const row of rowsBackward(timeline, width)) if (rows.push(row) >= this.#offset + height) break;
    this.#offset = Math.max(0, Math.min(this.#offset, rows.length - height));
    return rows.slice(this.#offset).reverse();
  }

  /** Returns whether anything moved. */
  scroll(timeline: Timeline, motion: Motion): boolean {
    const before = this.#offset;
    this.#offset = Math.max(0, before - distanceOf(motion, this.#size.height));
    this.rows(timeline, this.#size.width, this.#size.height);
    return this.#offset !== before;
  }

  /** Brings the nearest older row that holds `text` to the bottom. Returns whether there is one. */
  search(timeline: Timeline, text: string): boolean {
    let offset = 0;
    for (const row of rowsBackward(timeline, this.#size.width)) {
      if (offset > this.#offset && row.map(textOf).join('').toLowerCase().includes(text.toLowerCase())) {
        this.#offset = offset;
        return true;
      }
      offset++;
    }
    return false;
  }
}
