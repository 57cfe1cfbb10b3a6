import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isFile } from './files/bytes.ts';

export interface Fixture {
  readonly name: string;
  readonly group: string;
  readonly summary: string;
}

/** Found by looking upward, since this file is at one depth in the source and at another in the bundle. */
export function fixtureFolder(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!isFile(join(folder, 'fixtures', 'index.json')) && folder !== dirname(folder))
    folder = dirname(folder);
  return join(folder, 'fixtures');
}

/** In teaching order. A fixture's first line is its summary. */
export function listFixtures(): Fixture[] {
  const folder = fixtureFolder();
  const groups: Record<string, string[]> = JSON.parse(readFileSync(join(folder, 'index.json'), 'utf8'));
  return Object.entries(groups).flatMap(([group, names]) =>
    names.map((name) => {
      const [firstLine = ''] = readFileSync(join(folder, `${name}.mmu`), 'utf8').split('\n', 1);
      return { name, group, summary: firstLine.replace(/^#\s*/, '').trim() };
    }),
  );
}

/** The path of a bundled script or image. */
export function findFixture(name: string): string | undefined {
  if (!/^\w[\w.-]*$/.test(name)) return undefined;
  const path = join(fixtureFolder(), name.toLowerCase());
  return [`${path}.mmu`, path].find(isFile);
}

/** The lesson after the one whose file has this name. */
export function fixtureAfter(fileName: string | undefined): Fixture | undefined {
  const fixtures = listFixtures();
  const index = fixtures.findIndex(({ name }) => `${name}.mmu` === fileName);
  return index < 0 ? undefined : fixtures[index + 1];
}
