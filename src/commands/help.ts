import { ASSUMED_REGISTER } from '../analysis/assumed-shape.ts';
import { COMMON_RULES } from '../analysis/rules/index.ts';
import { SECTION_RULES } from '../analysis/sections/compare.ts';
import { TANGLED_TABLES } from '../analysis/tangle.ts';
import type { Architecture } from '../arch/contract/architecture.ts';
import type { OperandSpec } from '../arch/contract/operands.ts';
import { ARCHITECTURES } from '../arch/index.ts';
import { COMMON_OPTIONS, Machine } from '../arch/machine.ts';
import { suggestion } from '../core/suggest.ts';
import type { Command, CommandGroup } from '../session/command.ts';
import { report } from '../task/output.ts';
import { wrapped } from '../text/columns.ts';
import { flagNames } from './groups/memory/entry.ts';

export const NUMBERS_HELP = [
  'Addresses and values are hex: 0xC0103000, c0103000, 0xc010_3000, 0C0103000h and ffffa8d4`6a351f80 all work. For decimal, write 0n25.',
  'They may be expressions of $registers, &symbols and + - * / % & | ^ ~ << >> ( ), such as $cr3+0xffc. The count of a shift is decimal.',
  'Counts, indexes and options are decimal unless they start with 0x, and sizes take K, M and G. A range is START..END, with END excluded.',
  'Commands, registers and flags ignore case, and # starts a comment.',
];

export const ALL_RULES = [
  ...new Set([...COMMON_RULES, ...ARCHITECTURES.flatMap(({ rules }) => rules ?? [])]),
];

/** Where one of these is found, no rule is applied. */
const SOLE_FINDINGS = [
  {
    name: ASSUMED_REGISTER,
    summary: 'tables that make no sense under a register whose value had to be assumed',
  },
  { name: TANGLED_TABLES, summary: 'a root that leads to garbage which leads back into itself' },
];

function definitions(items: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...items.map(([term]) => term.length));
  return items.flatMap(([term, meaning]) => wrapped(meaning, `  ${term.padEnd(width)}  `));
}

export function operandForm({ name, kind }: OperandSpec): string {
  return `${name}=${typeof kind === 'string' ? '' : kind.join('|')}`;
}

function machineHelp(architecture: Architecture): string[] {
  const { name, summary, options, registers, tlbOperands, instructions } = architecture;
  const operands = (specs: readonly OperandSpec[]) =>
    definitions(specs.map((spec) => [operandForm(spec), spec.summary]));
  return [
    `${name}: ${summary}`,
    'Options:',
    ...operands([...options, ...COMMON_OPTIONS]),
    'Registers (`decode REG` explains the fields):',
    ...definitions(registers.map((spec) => [spec.name, spec.summary])),
    ...wrapped(flagNames(new Machine(architecture).mmu.display.encoding).join(' '), 'Flags of `entry`: '),
    'Operands of `tlbload`:',
    ...operands(tlbOperands),
    ...(instructions.length > 0
      ? [`TLB instructions: ${instructions.map((instruction) => instruction.name).join(', ')}`]
      : []),
  ];
}

function commandHelp({ name, usage, summary, aliases, details = [] }: Command): string[] {
  const others = aliases?.filter((alias) => alias !== name) ?? [];
  const paragraphs = [summary, ...details, ...(others.length > 0 ? [`Also: ${others.join(', ')}.`] : [])];
  return [...wrapped(usage, `${name} `), ...paragraphs.flatMap((paragraph) => wrapped(paragraph, '  '))];
}

export function commandOverview(groups: readonly CommandGroup[]): string[] {
  return [
    ...groups.flatMap(({ title, commands }) => [
      title,
      ...commands.flatMap(({ name, summary }) => wrapped(summary, `  ${name.padEnd(16)} `)),
    ]),
    '',
    '`help COMMAND` gives its arguments. Other topics: numbers, machines, rules.',
  ];
}

/** `groups` is a function because the help is itself in one of them. */
export function helpCommand(groups: () => readonly CommandGroup[]): Command {
  const topics = () =>
    new Map<string, () => string[]>([
      ['commands', () => commandOverview(groups())],
      ['numbers', () => NUMBERS_HELP.flatMap((paragraph) => wrapped(paragraph))],
      ['machines', () => definitions(ARCHITECTURES.map(({ name, summary }) => [name, summary]))],
      [
        'rules',
        () =>
          definitions(
            [...ALL_RULES, ...SECTION_RULES, ...SOLE_FINDINGS].map(({ name, summary }) => [name, summary]),
          ),
      ],
      ...SECTION_RULES.map(
        ({ name, summary }) => [name, () => wrapped(`${summary}; it needs symbols`)] as const,
      ),
      ...SOLE_FINDINGS.map(
        ({ name, summary }) => [name, () => wrapped(`${summary}; \`check\` then looks no further`)] as const,
      ),
      ...ALL_RULES.map(
        ({ name, summary, example }) =>
          [name, () => [...wrapped(summary), 'For example:', ...example.map((line) => `  ${line}`)]] as const,
      ),
      ...ARCHITECTURES.map((architecture) => [architecture.name, () => machineHelp(architecture)] as const),
      ...groups().flatMap(({ commands }) =>
        commands.flatMap((command) =>
          [command.name, ...(command.aliases ?? []), command.name.replace(/\d+$/, '')].map(
            (name) => [name, () => commandHelp(command)] as const,
          ),
        ),
      ),
    ]);
  return {
    name: 'help',
    usage: '[TOPIC]',
    summary: 'list the commands, or explain one, a machine or a rule of `check`',
    effect: 'look',
    parse(args) {
      const token = args.done ? undefined : args.word('a topic');
      const topic = token?.text.toLowerCase() ?? 'commands';
      const lines = topics().get(topic)?.();
      if (!lines)
        throw args.error(
          token ?? args.name,
          `there is no help on "${topic}"`,
          suggestion(topic, [...topics().keys()], '`help` lists the topics'),
        );
      return () => [report({ type: 'help', topic, text: lines.join('\n') }, () => lines)];
    },
    complete: () => [...topics().keys()],
  };
}
