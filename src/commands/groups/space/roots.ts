import type { RootCandidate } from '../../../analysis/roots/candidate.ts';
import type { Clue } from '../../../analysis/roots/evidence.ts';
import { bestGuess, findRoots } from '../../../analysis/roots/index.ts';
import { ARCHITECTURES } from '../../../arch/index.ts';
import { counted, listed, padHex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { Command } from '../../../session/command.ts';
import { notice, prose, report } from '../../../task/output.ts';
import { withProgress } from '../../../task/with-progress.ts';

const ROOT_LIMIT = 32;

/** `ip and sp of CPUs 0 and 1, sp of CPU 2`. */
function cluesText(clues: readonly Clue[], cpuCount: number): string {
  const cpusOf = new Map<string, string[]>();
  for (const cpu of new Set(clues.map((clue) => clue.cpu))) {
    const names = listed(clues.filter((clue) => clue.cpu === cpu).map(({ register }) => register));
    cpusOf.set(names, [...(cpusOf.get(names) ?? []), String(cpu)]);
  }
  const whose = (cpus: string[]) => ` of CPU${cpus.length > 1 ? 's' : ''} ${listed(cpus)}`;
  return [...cpusOf].map(([names, cpus]) => names + (cpuCount > 1 ? whose(cpus) : '')).join(', ');
}

function rootReport({ pa, use, clues, tally: { leaves, selfMapSlot } }: RootCandidate, cpuCount: number) {
  const { mode, commands, half, tree } = use;
  const selfMap = selfMapSlot ?? null;
  const record = { type: 'root', pa, mode, register: tree.register, leaves, selfMap, maps: clues, commands };
  const facts = [
    ...(half ? [tree.register] : []),
    mode,
    counted(leaves, 'leaf', 'leaves'),
    ...(selfMap === null ? [] : [`self-map at slot ${selfMap}`]),
    ...(clues.length > 0 ? [`maps ${cluesText(clues, cpuCount)}`] : []),
  ];
  return report(record, () => [`${padHex(pa)}  ${facts.join(', ')}`]);
}

function advice([best, partner]: readonly RootCandidate[]) {
  if (!best) return prose('nothing in memory looks like a root');
  const commands = [...best.use.commands, ...(partner?.use.commands ?? [])];
  const other = partner ? `, with ${padHex(partner.pa)} for the ${partner.use.half} half` : '';
  return prose(
    `These are guesses. To use the first${other}:`,
    ...commands.filter((line, index) => commands.lastIndexOf(line) === index).map((line) => `  ${line}`),
  );
}

export const roots: Command = {
  name: 'roots',
  usage: '[limit=N]',
  summary: 'scan memory for likely top-level tables, best first',
  details: [
    'It infers the mode of each, and gives the commands that put the best in force. Those that map the known ip as code and sp as writable come first, by the selected CPU before the others.',
  ],
  effect: 'look',
  parse(args) {
    const limit = args.option('limit')?.count('a limit', undefined, 1) ?? ROOT_LIMIT;
    return function* ({ machine }) {
      const modes = machine.architecture.rootModes?.(machine);
      if (!modes) {
        const able = listed(ARCHITECTURES.filter(({ rootModes }) => rootModes).map(({ name }) => name));
        throw new InputError(
          `roots knows the tables of ${able} only, and this machine is ${machine.architecture.name}`,
          "take the root from the monitor's `info registers`, from gdb, or from the kernel's symbols",
        );
      }
      const found = yield* withProgress(machine, findRoots(machine, modes));
      for (const root of found.slice(0, limit)) yield rootReport(root, machine.registers.cpuCount);
      if (found.length > limit)
        yield notice(
          `${counted(found.length - limit, 'less likely one is', 'less likely ones are')} left out; limit=N shows more`,
        );
      yield advice(bestGuess(found));
    };
  },
};
