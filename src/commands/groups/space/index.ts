import type { CommandGroup } from '../../../session/command.ts';
import { listed } from './listed.ts';
import { map, rmap } from './map.ts';
import { overview } from './overview.ts';
import { roots } from './roots.ts';
import { find } from './search.ts';
import { tree } from './tree.ts';

export const SPACE_COMMANDS: CommandGroup = {
  title: 'The whole address space',
  commands: [overview, map, rmap, tree, find, roots, listed],
};
