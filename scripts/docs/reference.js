// The pages of the manual that are made from the code.
import { SECTION_RULES } from '../../src/analysis/sections/compare.ts';
import { ARCHITECTURES } from '../../src/arch/index.ts';
import { COMMON_OPTIONS } from '../../src/arch/machine.ts';
import { USAGE } from '../../src/cli/options.ts';
import { ALL_RULES, NUMBERS_HELP, operandForm } from '../../src/commands/help.ts';
import { COMMAND_GROUPS } from '../../src/commands/table.ts';
import { shownKeys } from '../../src/tui/keys/binding.ts';
import { KEY_GROUPS } from '../../src/tui/keys/keymap.ts';

const NOTICE = '<!-- Made from the code by `npm run docs`. -->';
const code = (text) => `\`${text}\``;
const row = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
const table = (headings, rows) =>
  [row(headings), row(headings.map(() => '---')), ...rows.map(row)].join('\n');
const block = (kind, lines) => [`\`\`\`${kind}`, ...lines, '```'].join('\n');
const page = (...parts) => `${parts.flat().join('\n\n')}\n`;
const sentence = (text) =>
  `${text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1))}.`;

function commandRow({ name, usage, summary, aliases = [], details = [] }) {
  const others = aliases.filter((alias) => alias !== name);
  return [
    code(`${name} ${usage}`.trim()),
    [
      sentence(summary),
      ...details,
      ...(others.length > 0 ? [`Also ${others.map(code).join(', ')}.`] : []),
    ].join(' '),
  ];
}

export function commandsPage() {
  const options = [
    [undefined, COMMON_OPTIONS],
    ...ARCHITECTURES.map(({ name, options: own }) => [name, own]),
  ];
  return page(
    '# Commands and keys',
    NOTICE,
    '## Command line',
    block('text', [USAGE]),
    '## Numbers',
    block('text', NUMBERS_HELP),
    COMMAND_GROUPS.flatMap(({ title, commands }) => [
      `## ${title}`,
      table(['Command', 'What it does'], commands.map(commandRow)),
    ]),
    '## Options of `machine`',
    table(
      ['Option', 'Machine', 'Meaning (default)'],
      options.flatMap(([name = 'any', specs]) =>
        specs.map((spec) => [code(operandForm(spec)), name, spec.summary]),
      ),
    ),
    '## Keys',
    table(
      ['Where', 'Keys', 'What they do'],
      KEY_GROUPS.flatMap(({ title, bindings }) =>
        bindings.map((binding, index) => [index === 0 ? title : '', code(shownKeys(binding)), binding.does]),
      ),
    ),
  );
}

/** `findingOf` runs a rule's example and returns the text of its finding. */
export async function rulesPage(findingOf) {
  const rules = [];
  for (const rule of ALL_RULES)
    rules.push(
      `## ${rule.name}`,
      sentence(rule.summary),
      block('mmu', [...rule.example, 'check']),
      block('text', await findingOf(rule)),
    );
  return page(
    '# The rules of `check`',
    NOTICE,
    '`check` reads the registers of every CPU, and every table once. An **error** is a mistake for certain, and makes the exit status 1. A guess is one only if the code, the stack or the vectors go through it. A **warning** is probably a mistake, and a **note** is worth knowing. One cause gives one finding, however many pages it touches. With translation off but a root loaded, it checks as if translation were on.',
    rules,
    '## With symbols',
    SECTION_RULES.map(({ name, summary }) => `- \`${name}\`: ${summary}`).join('\n'),
  );
}
