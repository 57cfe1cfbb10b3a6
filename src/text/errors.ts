import type { InputError } from '../core/input-error.ts';

const QUOTE_WIDTH = 100;

/** The place and the cause, the line with a caret under the mistake, and what to do about it. */
export function errorLines({ message, hint, location }: InputError): string[] {
  const advice = hint ? [`  ${hint}`] : [];
  if (!location) return [message, ...advice];
  const { file, line, column, text } = location;
  const from = Math.max(0, column - QUOTE_WIDTH + 20);
  const quote = text.slice(from, from + QUOTE_WIDTH).replace(/\s/g, ' ');
  return [
    `${file}:${line}:${column}: ${message}`,
    `  ${quote}`,
    `  ${' '.repeat(column - 1 - from)}^`,
    ...advice,
  ];
}
