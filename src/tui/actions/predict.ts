import { quote } from '../../core/quoting.ts';
import { answerForm } from '../../session/predict/question.ts';
import type { Action, ActionContext } from './action.ts';

export const predict: Action = ({ run }) => run('predict');

/** While a question is open, the bottom line takes its answer. */
export function promptForAnswer({ view, run }: ActionContext): void {
  const { quiz, timeline } = view.session;
  const asking = quiz.asking(timeline);
  if (!asking || view.prompt) return;
  view.askFor({
    label: ' answer: ',
    hint: `${answerForm(asking.question)}; ? shows it, Esc leaves`,
    answer: (text) => text.trim() && run(`answer ${quote(text.trim())}`),
    cancel: () => run('predict off'),
  });
}
