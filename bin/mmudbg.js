#!/usr/bin/env node
// Starts a bundle that scripts/build/index.js has made. This is CommonJS because Node starts that sooner.
const { existsSync, fstatSync, readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { Script } = require('node:vm');

const words = process.argv.slice(2);
const options = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
// Asking `node:tty` would cost more than it saves.
const nullDevice = statSync('/dev/null', { throwIfNoEntry: false })?.rdev;
// With - as FILE, the keys come from /dev/tty.
const mayBeTerminal = (options.includes('-') ? [1] : [0, 1])
  .map((descriptor) => fstatSync(descriptor))
  .every((file) => file.isCharacterDevice() && file.rdev !== nullDevice);
// After -e, the same word is a command and not an option.
const asksForBatch = options.some(
  (word, index) =>
    /^--(batch|json)$/.test(word) && !/^(-e|-x|--eval|--script|--attach)$/.test(options[index - 1]),
);
const bundle = join(__dirname, '../dist', mayBeTerminal && !asksForBatch ? 'full' : 'batch');

if (!existsSync(`${bundle}.js`)) {
  console.error('mmudbg: it has not been built yet; run `npm ci` in its folder');
  process.exit(2);
}

// V8 ignores a cache that another version made, and the start is then only slower.
const cachedData = existsSync(`${bundle}.cache`) ? readFileSync(`${bundle}.cache`) : undefined;
const script = new Script(readFileSync(`${bundle}.js`, 'latin1'), { filename: `${bundle}.js`, cachedData });
script.runInThisContext()(require, { url: pathToFileURL(__filename).href });
