import type { PasteKit } from '../../contract/paste.ts';
import { HOMEWORK, HOMEWORK_OPTIONS, PAGE_SIZE } from './homework.ts';

export const PASTES: PasteKit = {
  readers: [HOMEWORK],
  registerCommands: () => ({ gdb: '' }),
  ownSources: {
    registers: "the homework's line `PDBR:`",
    word: (pa) => `the homework's line \`page ${pa / BigInt(PAGE_SIZE)}:\``,
  },
  complete: ({ cpus }, known) => ({
    cpus: [{ badva: 0n, ...known, ...cpus?.[0] }],
    options: HOMEWORK_OPTIONS,
    assumptions: [],
  }),
  incidentOf: () => undefined,
};
