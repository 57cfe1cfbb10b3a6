import { readdirSync } from 'node:fs';
import { expandPath } from '../session/files/paths.ts';
import type { Session } from '../session/session.ts';

export interface Completion {
  /** Where the word being completed starts. */
  readonly start: number;
  readonly candidates: readonly string[];
}

/** The ways to finish the last word of `text`. */
export function complete(session: Session, text: string): Completion {
  const [word = ''] = /[^\s+(]*$/.exec(text) ?? [];
  const start = text.length - word.length;
  const [name, ...before] = text.slice(0, start).toLowerCase().split(/\s+/).filter(Boolean);
  const command = name === undefined ? undefined : session.commands.get(name);
  const all = word.startsWith('$')
    ? session.machine.registerNames().map((register) => `$${register}`)
    : name === undefined
      ? [...session.commands].flatMap(([alias, owner]) =>
          alias.length > 2 || alias === owner.name ? alias : [],
        )
      : [
          ...(command?.complete?.(session, before) ?? []),
          ...(command?.takesFile && before.length === 0 ? fileNames(word) : []),
        ];
  // The fields of a register are offered once its dot has been typed.
  const offered = all.filter((candidate) => candidate.toLowerCase().startsWith(word.toLowerCase()));
  const shallow = offered.filter((candidate) => !offered.some((other) => candidate.startsWith(`${other}.`)));
  return { start, candidates: [...new Set(shallow)].sort() };
}

function fileNames(word: string): string[] {
  const folder = word.slice(0, word.lastIndexOf('/') + 1);
  try {
    const entries = readdirSync(expandPath(folder, '.'), { withFileTypes: true });
    return entries
      .filter(({ name }) => !name.startsWith('.'))
      .map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''));
  } catch {
    return [];
  }
}
