// Makes a checkout ready to run: installs the dependencies if they are missing or outdated, and builds.
import { execSync } from 'node:child_process';
import { lstatSync, mkdirSync, realpathSync, statSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = realpathSync(fileURLToPath(new URL('..', import.meta.url)));
const modified = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const {
  npm_lifecycle_event: event,
  npm_config_global: isGlobal,
  npm_config_global_prefix: prefix = '',
} = process.env;

/**
 * `npm install -g git+URL` first runs an inner install in its clone, which inherits --global. That one
 * installs no dependencies, links the global package to the clone, and may run this script twice at once.
 * The outer install would then unpack through the link, into a clone that is about to be deleted.
 */
function isInnerGlobalInstall() {
  return (
    event === 'prepare' &&
    isGlobal === 'true' &&
    basename(ROOT).startsWith('git-clone') &&
    process.env._PACOTE_NO_PREPARE_
  );
}

function replaceLinkWithFolder() {
  const link = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'mmudbg');
  try {
    if (lstatSync(link).isSymbolicLink() && realpathSync(link) === ROOT) unlinkSync(link);
  } catch {
    // The other run of this script has removed it.
  }
  mkdirSync(link, { recursive: true });
}

async function installAndBuild() {
  // A fresh checkout writes the lock file at about the time of its install.
  const isOutdated =
    event !== 'prepare' && modified('node_modules/.package-lock.json') < modified('package-lock.json') - 5000;
  if (!modified('node_modules/esbuild') || isOutdated) {
    const flags = '--ignore-scripts --include=dev --global=false --location=project --no-audit --no-fund';
    execSync(`npm ci ${flags} --prefix .`, { cwd: ROOT, stdio: ['ignore', 2, 2] });
  }
  const { bundle } = await import('./build/index.js');
  await bundle(join(ROOT, 'dist'));
}

// The outer install runs this script once more before it packs the clone, and the build is left to that.
if (isInnerGlobalInstall()) replaceLinkWithFolder();
else await installAndBuild();
