import { Box, Text } from 'ink';
import TextInput from 'ink-text-input';
import { useContext } from 'react';
import { Kept } from '../kept.ts';
import { type KeyHint, keyHints } from '../keys/hints.ts';
import { cleaned, paint, type Row, rowWidth } from '../spans.ts';
import type { Prompt } from '../state/prompt.ts';
import type { View } from '../state/view.ts';
import { clipped, widthOf } from '../terminal/width.ts';
import { THEME } from '../theme.ts';
import { type PaneProps, Rows, SurroundingsContext } from './pane.tsx';

const hintRow = (hints: readonly KeyHint[]): Row =>
  hints.flatMap(({ keys, word }): Row => [' ', [keys, THEME.strong], ` ${word} `]);

const lastBar = new Kept<Row[]>();

function keyBar(view: View, width: number): Row[] {
  const { leading, closing } = keyHints(view);
  const inputs: unknown[] = [width];
  for (const { keys, word } of leading.concat(closing)) inputs.push(keys, word);
  return lastBar.get(inputs, () => [fitHints(leading, closing, width)]);
}

function fitHints(leading: KeyHint[], closing: readonly KeyHint[], width: number): Row {
  // The help explains how to quit, so that is the first to give way.
  const kept =
    rowWidth(hintRow([...leading.slice(0, 5), ...closing])) <= width ? closing : closing.slice(0, 2);
  while (leading.length > 0 && rowWidth(hintRow([...leading, ...kept])) > width) leading.pop();
  return hintRow([...leading, ...kept]);
}

const onOneLine = (text: string) => cleaned(text.replaceAll('\n', ' ¶ '));

/**
 * `TextInput` shows the text up to the cursor. It gets no keys: it has no readline keys, and loses
 * characters that arrive together, so `LineEditor` does the editing.
 */
function PromptLine({ prompt: { question, editor }, width }: { prompt: Prompt; width: number }) {
  const { look } = useContext(SurroundingsContext);
  const room = width - question.label.length - 2;
  const tail = (text: string) => [...clipped([...text].reverse().join(''), room)].reverse().join('');
  const before = tail(onOneLine(editor.before.slice(-2 * width)));
  const [under = ' ', ...after] = onOneLine(editor.after.slice(0, 2 * width));
  const rest: Row = [
    [under, THEME.selected],
    editor.text === '' ? [question.hint ?? '', THEME.quiet] : after.join(''),
  ];
  return (
    <Box height={1} flexShrink={0}>
      <Text>{paint([[question.label, THEME.strong]], look)}</Text>
      <TextInput value={paint([before], look)} focus={false} onChange={() => {}} />
      <Rows rows={[rest]} width={width - question.label.length - widthOf(before)} height={1} />
    </Box>
  );
}

/** The prompt, the progress of long work, or the keys that apply. */
export function BottomLine({ view, width, height }: PaneProps) {
  if (view.prompt) return <PromptLine prompt={view.prompt} width={width} />;
  const rows: Row[] =
    view.progress === undefined
      ? keyBar(view, width)
      : [[[` ${view.progress}`, THEME.caution], ' · Esc interrupts']];
  return <Rows rows={rows} width={width} height={height} />;
}
