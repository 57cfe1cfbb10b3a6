import type { CommandGroup } from '../../../session/command.ts';
import { entry } from './entry.ts';
import { examine, peek } from './peek.ts';
import { fill, packed, poke, ram } from './poke.ts';

export const MEMORY_COMMANDS: CommandGroup = {
  title: 'Physical memory',
  commands: [poke, fill, packed, peek, entry, examine, ram],
};
