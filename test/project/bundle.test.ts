import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { patching } from '../../scripts/build/plugins.js';
import { ROOT, scratch } from '../support/files.ts';
import { launch } from '../support/terminal.ts';

const files = scratch();

test('the interface looks at none of the constants that Node 24 warns of', async () => {
  const asNode24 = files.write(
    'as-node-24.cjs',
    `const fs = require('node:fs');
    const Module = require('node:module');
    const watched = new Proxy(fs, {
      get(target, name) {
        if (/^[FRWX]_OK$/.test(String(name))) process.emitWarning('fs.' + name + ' is deprecated');
        return target[name];
      },
    });
    const load = Module.prototype.require;
    Module.prototype.require = function (name) {
      return name === 'node:fs' ? watched : load.call(this, name);
    };`,
  );
  const terminal = await launch(['first-walk'], { nodeOptions: ['--require', asNode24] });
  terminal.type('q');
  expect(await terminal.exited).toMatchObject({ exitCode: 0 });
  expect(terminal.output).not.toContain('deprecated');
});

test('the bundles come with the licence notices of what they contain', () => {
  const notices = readFileSync(join(ROOT, 'dist/THIRD-PARTY-NOTICES.txt'), 'utf8').split(/^===== /m);
  for (const name of [
    'iced-x86',
    'ink',
    'ink-text-input',
    'meow',
    'react',
    'react-reconciler',
    'yoga-layout',
  ])
    expect(
      notices.find((notice) => notice.startsWith(`${name} `)),
      name,
    ).toContain('Copyright');
});

test.each(['batch', 'full'])('the disassembler is no part of the %s bundle', (name) => {
  expect(readFileSync(join(ROOT, `dist/${name}.js`), 'latin1')).not.toContain('__wbindgen');
});

test.each([
  [/library\.js$/, /was renamed/, 'has no /was renamed/'],
  [/moved\.js$/, /one/, 'no file matches'],
])('a patch that does not apply fails the build', async (filter, pattern, cause) => {
  const entryPoints = [files.write('library.js', 'export const one = 1;')];
  const plugins = [patching('trial', filter, [[pattern, 'other']])];
  await expect(build({ entryPoints, plugins, write: false, logLevel: 'silent' })).rejects.toThrow(cause);
});
