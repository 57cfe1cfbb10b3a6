import type { Asking } from '../../session/predict/quiz.ts';
import { scoreText, verdictLines } from '../../session/predict/wording.ts';
import type { Size } from '../layout.ts';
import { type Row, wrap } from '../spans.ts';
import { THEME } from '../theme.ts';
import { type Content, Pane, type PaneProps } from './pane.tsx';

/** It takes the whole screen, since every other pane would give the answer away. */
export function PredictPane({ asking, ...props }: PaneProps & { readonly asking: Asking }) {
  const { session, messages } = props.view;
  const { quiz, timeline } = session;
  const content = ({ width, height }: Size): Content => {
    const rows = (lines: readonly string[], style: number) =>
      lines.flatMap((line) => wrap(line, width - 2)).map((line): Row => [' ', [line, style]]);
    const { question, access, log, meanwhile } = asking;
    const { verdict } = quiz;
    const judged = verdict
      ? rows(verdictLines(verdict), verdict.isRight ? THEME.comment : THEME.caution)
      : [];
    const asked = [
      [],
      ...rows(question.givens, THEME.plain),
      ...rows([question.text], THEME.strong),
      ...messages.flatMap(({ text, isError }) => rows([text], isError ? THEME.bad : THEME.quiet)),
    ];
    const top = [...judged, ...rows(meanwhile.slice(-4), THEME.quiet)];
    const heading = [...(top.length > 0 ? [[]] : []), ...rows([access], THEME.strong)];
    const steps = rows(log, THEME.plain);
    const room = Math.max(height - top.length - heading.length - asked.length, 0);
    const shown = [...top, ...heading, ...steps.slice(Math.max(steps.length - room, 0)), ...asked].slice(
      -height,
    );
    return {
      title: `${quiz.exercisesFor(timeline) ? `exercises of seed ${quiz.seed} · ` : ''}${scoreText(quiz)}`,
      // The question stays just above the prompt, however tall the screen is.
      rows: [...Array.from({ length: height - shown.length }, (): Row => []), ...shown],
    };
  };
  return <Pane name="Predict" content={content} {...props} />;
}
