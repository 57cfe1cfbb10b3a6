import { InputError } from '../core/input-error.ts';
import { NotFetched } from '../core/memory-source.ts';
import type { View } from './state/view.ts';

/** Shows a mistake of the user's as a message. Work that lacks a guest's memory is done again once that has come. */
export async function reportingErrors(view: View, work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (error instanceof NotFetched) return reportingErrors(view, () => error.fetch().then(work));
    if (!(error instanceof InputError)) throw error;
    view.say(placeOf(error) + error.message, true);
    if (error.hint) view.say(error.hint);
  }
}

function placeOf({ location }: InputError): string {
  if (!location) return '';
  const { file, line, column } = location;
  if (file !== 'prompt') return `${file}:${line}:${column}: `;
  return line === 1 ? '' : `line ${line}: `;
}
