// The licence notices of the packages that a bundle contains.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const NOTICES_FILE = 'THIRD-PARTY-NOTICES.txt';

/** meow has packages of its own bundled in, and keeps their notices in build/. */
function licenceFiles(folder) {
  return [folder, join(folder, 'build')]
    .filter((each) => existsSync(each))
    .flatMap((each) => readdirSync(each).map((name) => join(each, name)))
    .filter((path) => /[\\/](?:licen[cs]es?|copying|notice)(?:-\w+)?(?:\.(?:md|txt))?$/i.test(path));
}

/** A package without a licence file has its notice at the head of its source. */
function headerOf(sources) {
  return sources
    .map((path) => /\/\*(?:(?!\*\/).)*Copyright.*?\*\//s.exec(readFileSync(path, 'utf8'))?.[0])
    .find(Boolean);
}

function noticeOf(folder, sources) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const texts = licenceFiles(folder).map((path) => readFileSync(path, 'utf8').trim());
  const text = texts.join('\n\n') || headerOf(sources);
  if (!text) throw new Error(`${name} is bundled, but has no licence notice to ship with it`);
  return `===== ${name} ${version} (${license})\n\n${text}\n`;
}

/** `inputs` are the files that went into the bundles, from `root`. */
export function noticesFor(root, inputs) {
  const packages = new Map();
  for (const input of [...new Set(inputs)].sort()) {
    const [folder] = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? [];
    if (folder) packages.set(folder, [...(packages.get(folder) ?? []), join(root, input)]);
  }
  return [...packages].map(([folder, sources]) => noticeOf(join(root, folder), sources)).join('\n');
}
