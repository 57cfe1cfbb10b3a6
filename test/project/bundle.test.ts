import { expect, test } from 'vitest';
import { scratch } from '../support/files.ts';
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
