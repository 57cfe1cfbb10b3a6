import { realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, relative, resolve } from 'node:path';

import { hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { quote } from '../../core/quoting.ts';
import { closest } from '../../core/suggest.ts';
import { isFile } from '../../sources/files/bytes.ts';
import { withFile } from '../../sources/files/file-error.ts';
import { fingerprintText, stampOf } from '../../sources/files/fingerprint.ts';
import type { ImageFile, Placement } from '../../sources/files/image-file.ts';
import { targetOf } from '../../sources/files/write-atomically.ts';
import { findFixture, fixtureFolder, listFixtures } from '../../sources/fixtures.ts';

export interface Located {
  readonly path: string;
  /** For messages: as the user wrote it, or a fixture's file name. */
  readonly name: string;
}

export function expandPath(name: string, directory: string): string {
  return resolve(
    directory,
    name.replace(/^~(?=\/)/, () => homedir()),
  );
}

/** The folder that a file is really in, or would be written to. */
export function realFolderOf(path: string): string {
  const folder = dirname(withFile('reach', path, () => targetOf(path)));
  return stampOf(folder) ? realpathSync(folder) : folder;
}

/** Looks in each of the folders in turn. A file comes before a fixture of the same name. */
export function locate(name: string, folders: readonly [string, ...string[]]): Located {
  const path = folders.map((folder) => expandPath(name, folder)).find(isFile) ?? expandPath(name, folders[0]);
  const fixture = isFile(path) ? undefined : findFixture(name);
  if (fixture) return { path: fixture, name: basename(fixture) };
  const guess = isFile(path)
    ? undefined
    : closest(
        name.replace(/\.mmu$/, ''),
        listFixtures().map((each) => each.name),
      );
  if (guess)
    throw new InputError(
      `there is no file or fixture ${name}`,
      `did you mean ${guess}? \`mmudbg --fixtures\` lists them`,
    );
  return { path, name };
}

function placementText({ pa, offset, size }: Placement): string {
  return ` at ${hex(pa)}${offset ? ` offset=${hex(offset)}` : ''}${size ? ` size=${hex(size)}` : ''}`;
}

/** `"FILE" at PA was=…`, as a saved state in the real folder `directory` has to write it. */
export function fileOperands(file: ImageFile, at: Placement | undefined, directory: string): string {
  const { path } = file;
  const name = dirname(path) === fixtureFolder() ? basename(path) : relative(directory, path);
  return `${quote(name)}${at === undefined ? '' : placementText(at)} was=${fingerprintText(file.fingerprint)}`;
}
