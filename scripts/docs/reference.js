// The pages of the manual that are made from the code.

import { ASSUMED_REGISTER } from '../../src/analysis/assumed-shape.ts';
import { MAX_BLAMED, MAX_FINDINGS } from '../../src/analysis/findings.ts';
import { COMMON_RULES } from '../../src/analysis/rules/index.ts';
import { SECTION_RULES } from '../../src/analysis/sections/compare.ts';
import { TANGLED_TABLES } from '../../src/analysis/tangle.ts';
import { ARCHITECTURES } from '../../src/arch/index.ts';
import { COMMON_OPTIONS } from '../../src/arch/machine.ts';
import { USAGE } from '../../src/cli/options.ts';
import { STAGE_DETAIL } from '../../src/commands/groups/stage-option.ts';
import { NUMBERS_HELP, operandForm } from '../../src/commands/help.ts';
import { COMMAND_GROUPS } from '../../src/commands/table.ts';
import { wrapped } from '../../src/text/columns.ts';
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

/** These have a page of their own, which stands for the details of their help. */
const PAGES = new Map([
  ['check', 'See [its rules](check.md).'],
  ['who', 'See [Who wrote it](your-kernel.md#who-wrote-it).'],
  ['bt', 'See [Backtraces](symbols.md#backtraces).'],
  ['overview', 'See [The whole address space](dumps.md#the-whole-address-space).'],
  ['roots', 'See [Finding the root](dumps.md#finding-the-root).'],
  ['load', 'See [Images](formats.md#images).'],
  ['trace', 'See [Traces](formats.md#traces).'],
  ['predict', 'See [Predict](tutorial.md#predict).'],
]);

/** Each thing that some machines have, in order, beside their names. */
function byMachines(thingsOf, keyOf) {
  const groups = new Map();
  for (const architecture of ARCHITECTURES)
    for (const thing of thingsOf(architecture)) {
      const [, names = []] = groups.get(keyOf(thing)) ?? [];
      groups.set(keyOf(thing), [thing, [...names, architecture.name]]);
    }
  return [...groups.values()].map(([thing, names]) => [thing, names.join(', ')]);
}

function commandRow({ name, usage, summary, aliases = [], details = [] }) {
  const others = aliases.filter((alias) => alias !== name);
  return [
    code(`${name} ${usage}`.trim()),
    [
      sentence(summary),
      ...(PAGES.has(name) ? [PAGES.get(name)] : details.filter((detail) => detail !== STAGE_DETAIL)),
      ...(others.length > 0 ? [`Also ${others.map(code).join(', ')}.`] : []),
    ].join(' '),
  ];
}

export function commandsPage() {
  const options = [
    ...COMMON_OPTIONS.map((spec) => [spec, 'any']),
    ...byMachines(
      (architecture) => architecture.options,
      ({ name, summary }) => name + summary,
    ),
  ];
  return page(
    '# Commands and keys',
    NOTICE,
    '## Command line',
    block('text', [USAGE]),
    '## Arguments',
    block(
      'text',
      NUMBERS_HELP.flatMap((line) => wrapped(line)),
    ),
    `VA is a virtual address, and PA a physical one. ${STAGE_DETAIL.replace('two stages', '[two stages](machines.md#looking-at-two-stages)')}`,
    COMMAND_GROUPS.flatMap(({ title, commands }) => [
      `## ${title}`,
      table(['Command', 'What it does'], commands.map(commandRow)),
    ]),
    '## Options of `machine`',
    table(
      ['Option', 'Machine', 'Meaning (default)'],
      options.map(([spec, names]) => [code(operandForm(spec)), names, spec.summary]),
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

/** What makes an error, a warning and a note. */
const SECTION_SEVERITIES = {
  'section-unmapped': [
    "the running kernel's mapping stops before a section's end",
    'any other hole',
    'single pages in data, as guard pages are',
  ],
  'section-rights': [
    'its functions cannot be executed, its data cannot be read, or data starts in a read-only page of constants',
    'other read-only data; a section that is open to user mode',
    'a read-only section is writable',
  ],
  'section-contents': [
    'a read-only section leads to other bytes, while the right ones are at its load address',
    'it leads to other bytes',
    '',
  ],
};

/** `findingOf` runs a rule's example and returns the text of its finding. */
export async function rulesPage(findingOf) {
  const shown = COMMON_RULES.find(({ name }) => name === 'parent-withholds');
  const own = byMachines(
    ({ rules = [] }) => rules,
    ({ name }) => name,
  );
  return page(
    '# The rules of `check`',
    NOTICE,
    '`check` looks for mistakes in the registers and tables before they crash anything. With translation off but a root loaded, it checks as if translation were on. `help RULE` prints a script that sets a rule off, such as this one:',
    block('mmu', [...shown.example, 'check']),
    block('text', await findingOf(shown)),
    [
      "- An **error** is a mistake for certain, and makes the exit status 1, so a kernel's CI can run `mmudbg core -e check --batch`. A guess is an error only if the code, the stack or the vectors go through it. A **warning** is probably a mistake, and a **note** is worth knowing.",
      `- One cause gives one finding, however many pages it touches. A rule gives ${MAX_FINDINGS} findings of each severity, and a finding lists ${MAX_BLAMED} entries; the rest are counted.`,
      '- It looks at every CPU that has been started, reads every table once, and reports what CPUs share once. A CPU that runs a guest is checked only while it is selected, and then alone.',
      '- With `root=` it looks at that address space alone, of which ip and sp say nothing.',
      `- Where the tables make no sense under a register that had to be assumed, the one finding is ${code(ASSUMED_REGISTER)}. Where they are garbage that leads back into itself, it is ${code(TANGLED_TABLES)}.`,
    ].join('\n'),
    '## Common rules',
    table(
      ['Rule', 'It finds'],
      COMMON_RULES.map(({ name, summary }) => [code(name), summary]),
    ),
    "## A machine's own rules",
    table(
      ['Rule', 'Machine', 'It finds'],
      own.map(([{ name, summary }, names]) => [code(name), names, summary]),
    ),
    '## With symbols',
    "With [the kernel's ELF](symbols.md), it compares the sections with the selected CPU's tables, or with those of `root=`.",
    table(
      ['Rule', 'Error', 'Warning', 'Note'],
      SECTION_RULES.map(({ name }) => [code(name), ...SECTION_SEVERITIES[name]]),
    ),
    'It leaves out user programs, tables that do not map the kernel, a file whose code is neither at its link nor at its load address, and sections with names such as `.init.text` and `.boot`. It compares up to 256 pages of a section, and takes a page that differs in less than a quarter for patched.',
  );
}
