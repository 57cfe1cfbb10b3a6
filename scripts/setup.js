// Makes a checkout ready to run: installs the dependencies if they are missing or outdated, and builds.
import { execSync } from 'node:child_process';
import { lstatSync, mkdirSync, realpathSync, statSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = realpathSync(fileURLToPath(new URL('..', import.meta.url)));
const modified = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const isInstalling = process.env.npm_lifecycle_event === 'prepare';
const isOutdated =
  !isInstalling && modified('node_modules/.package-lock.json') < modified('package-lock.json') - 5000;
if (!modified('node_modules/esbuild') || isOutdated) {
  // Under `npm install -g git+URL` this inherits --global, and npm has installed nothing in the clone.
  const flags = '--ignore-scripts --include=dev --global=false --location=project --no-audit --no-fund';
  execSync(`npm ci ${flags} --prefix .`, { cwd: ROOT, stdio: ['ignore', 2, 2] });
}

const { bundle } = await import('./build.js');
await bundle(join(ROOT, 'dist'));

// That same install links the global package to its temporary clone, and then unpacks through the link.
if (isInstalling && process.env.npm_config_global === 'true' && basename(ROOT).startsWith('git-clone')) {
  const link = join(
    process.env.npm_config_global_prefix ?? '',
    process.platform === 'win32' ? '' : 'lib',
    'node_modules',
    'mmudbg',
  );
  if (lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() && realpathSync(link) === ROOT) {
    unlinkSync(link);
    mkdirSync(link);
  }
}
