import type { LevelShape } from '../radix/level.ts';
import type { Mode } from './features.ts';

const PT = { name: 'PT', title: 'page table', entryName: 'PTE', shift: 12, indexBits: 9 };
const PD = { name: 'PD', title: 'page directory', entryName: 'PDE', shift: 21, indexBits: 9 };
const PDPT = { name: 'PDPT', title: 'PDPT', entryName: 'PDPTE', shift: 30, indexBits: 9 };
const PML4 = { name: 'PML4', title: 'PML4', entryName: 'PML4E', shift: 39, indexBits: 9 };
const PML5 = { name: 'PML5', title: 'PML5', entryName: 'PML5E', shift: 48, indexBits: 9 };

export const SHAPES: Record<Mode, readonly LevelShape[]> = {
  '32-bit': [
    { ...PD, shift: 22, indexBits: 10 },
    { ...PT, indexBits: 10 },
  ],
  PAE: [{ ...PDPT, indexBits: 2 }, PD, PT],
  '4-level': [PML4, PDPT, PD, PT],
  '5-level': [PML5, PML4, PDPT, PD, PT],
};

/** The levels of a second stage: `ePD` is the `EPT page directory`. */
export function hostShapes(mode: Mode, letter: string, word: string): LevelShape[] {
  return SHAPES[mode].map((shape) => ({
    ...shape,
    name: letter + shape.name,
    title: `${word} ${shape.title}`,
    entryName: `${word} ${shape.entryName}`,
  }));
}
