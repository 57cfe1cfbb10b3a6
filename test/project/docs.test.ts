// `npm run docs` runs this file with --update, which rewrites what has fallen behind the code.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scriptsIn, withFreshOutput } from '../../scripts/docs/examples.js';
import { pictureOf } from '../../scripts/docs/picture.js';
import { commandsPage, rulesPage } from '../../scripts/docs/reference.js';
import { BIN, ROOT, scratch } from '../support/files.ts';
import { debugging } from '../support/session.ts';
import { launch } from '../support/terminal.ts';

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const anchorsIn = (page) =>
  [...page.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
const { folder } = scratch();

test('the page of commands and keys is current', async () => {
  await expect(commandsPage()).toMatchFileSnapshot(join(ROOT, 'docs/commands.md'));
});

test('the page of rules is current', async () => {
  const findingOf = async ({ name, example }) => {
    const machine = await debugging(example, 'check');
    return machine.text.split(/\n(?=\S)/).filter((finding) => new RegExp(`: ${name}[,\n]`).test(finding));
  };
  await expect(await rulesPage(findingOf)).toMatchFileSnapshot(join(ROOT, 'docs/check.md'));
});

test('the picture is the real screen', async () => {
  const terminal = await launch(['self-map'], { columns: 124, rows: 42 });
  await terminal.press('nnn', 'which holds 34567003');
  await terminal.settled();
  await expect(pictureOf(terminal)).toMatchFileSnapshot(join(ROOT, 'docs/screen.svg'));
});

test.each(PAGES.filter((name) => read(name).includes('```console\n')))(
  'the examples in %s print what it says',
  async (name) => {
    await expect(withFreshOutput(read(name), { bin: BIN, cwd: folder })).toMatchFileSnapshot(
      join(ROOT, name),
    );
  },
);

test.each(PAGES)('the scripts in %s run, and its links lead somewhere', async (name) => {
  for (const script of scriptsIn(read(name))) {
    const machine = await debugging(script);
    expect((await machine.run('continue')).map(({ type }) => type)).not.toContain('expectation');
  }
  const links = [...read(name).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)];
  const isBroken = ([, target, anchor]) => {
    const page = target ? join(dirname(name), target) : name;
    return !existsSync(join(ROOT, page)) || (anchor && !anchorsIn(read(page)).includes(anchor));
  };
  expect(links.filter(isBroken).map(([link]) => link)).toEqual([]);
});

test('the README lists every page', () => {
  expect(PAGES.slice(1).filter((name) => !read('README.md').includes(`(${name})`))).toEqual([]);
});
