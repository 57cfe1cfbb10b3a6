// The examples in the manual: a `console` block holds commands after `$ `, each followed by what it prints.
import { spawnSync } from 'node:child_process';

const BLOCK = /^```console( \w+)?\n(.*?)^```$/gms;

/** Runs the blocks that carry `tag`, or none, and returns the page with their output as it is now. */
export function withFreshOutput(page, { bin, cwd, tag = '' }) {
  return page.replace(BLOCK, (whole, ownTag = '', body) => {
    if (ownTag.trim() !== tag) return whole;
    const commands = body.split('\n').filter((line) => line.startsWith('$ '));
    const transcript = commands.map((line) => {
      const script = `mmudbg() { "${process.execPath}" "${bin}" "$@"; }; exec 2>&1; ${line.slice(2)}`;
      return `${line}\n${spawnSync('sh', ['-c', script], { cwd, encoding: 'utf8', env: { ...process.env, LC_ALL: 'C.UTF-8' } }).stdout}`;
    });
    return `\`\`\`console${ownTag}\n${transcript.join('')}\`\`\``;
  });
}

export function scriptsIn(page) {
  return [...page.matchAll(/^```mmu\n(.*?)^```$/gms)].map(([, script]) => script);
}
