import type { Overview } from '../../analysis/overview/index.ts';
import { type PhysicalUse, physicalPart } from '../../analysis/overview/physical.ts';
import type { NamedPiece } from '../../analysis/overview/piece.ts';
import { hiddenGap, type Region, regionsOf } from '../../analysis/overview/regions.ts';
import type { Report } from '../../task/output.ts';
import { SPACES } from '../address-space.ts';
import { type Line, plainText } from './drawing.ts';
import { physicalColumn, physicalWidth, ROWS_AROUND_GRID } from './physical-column.ts';
import { type ColumnRow, virtualColumn } from './virtual-column.ts';
import { isGuess, rightsOf } from './words.ts';

/** It leaves room in 40 lines for a line of explanation and a few notes. */
export const BATCH_SIZE = { width: 80, height: 35 } as const;
const WIDEST_COLUMN = 120;
const TALLEST_GRID = 20;
/** A grid is as tall as the boxes, but has this many rows beside even one. */
const SHORTEST_GRID = 10;

/** Some pieces of an overview, drawn to a size. */
export class Picture {
  /** Ascending. */
  readonly regions: readonly Region[];
  readonly #column: readonly ColumnRow[];
  /** Beside a part of the address space are only its own frames. */
  readonly #physical: PhysicalUse;
  readonly #columnWidth: number;
  readonly #across: number;
  /** What its marks mean, of those that it has. */
  readonly marks: readonly string[];

  constructor(
    readonly overview: Overview,
    readonly pieces: readonly NamedPiece[],
    readonly digits: number,
    readonly size: { readonly width: number; readonly height: number },
  ) {
    const { width, height } = size;
    const part =
      pieces === overview.pieces ? undefined : physicalPart(overview.physical, overview.pieces, pieces);
    this.#physical = part ?? overview.physical;
    this.#across = width >= 150 ? 32 : width >= 100 ? 16 : 8;
    const gutter = width >= 100 ? 4 : 2;
    this.#columnWidth = Math.min(
      width - physicalWidth(this.#physical, this.#across, this.#physicalTitle) - gutter,
      WIDEST_COLUMN,
    );
    this.regions = regionsOf(pieces, height - 2);
    this.marks = [
      ...(this.regions.some(isGuess) ? ['? is a guess'] : []),
      ...(this.regions.some((region) => rightsOf(region).includes('*')) ? ['* is on some pages'] : []),
      ...(this.regions.some(hiddenGap) ? ['⋮ hides gaps'] : []),
    ];
    this.#column = virtualColumn(this.regions, overview.evidence, digits, this.#columnWidth).map((row) => ({
      ...row,
      line: [...row.line, [' '.repeat(gutter), 'plain']],
    }));
  }

  get #physicalTitle(): string {
    return SPACES[this.overview.evidence.stage ?? 'plain'][1];
  }

  /** Each row's two halves, and the region that it names. */
  rows(chosen?: Region): { virtual: Line; physical: Line; region: Region | undefined }[] {
    const { pageSize, isSchematic, stage } = this.overview.evidence;
    const column = this.#column;
    const wanted = Math.max(column.length - ROWS_AROUND_GRID, SHORTEST_GRID);
    const rows = Math.min(wanted, TALLEST_GRID, this.size.height - ROWS_AROUND_GRID);
    const frames = physicalColumn(
      this.#physical,
      {
        title: this.#physicalTitle,
        across: this.#across,
        rows,
        pageSize,
        isSchematic: isSchematic || stage === 2,
      },
      chosen,
    );
    const blank: Line = [[' '.repeat(plainText(column[0]?.line ?? []).length), 'plain']];
    return Array.from({ length: Math.max(column.length, frames.length) }, (_, index) => ({
      virtual: column[index]?.line ?? blank,
      physical: frames[index] ?? [],
      region: column[index]?.region,
    }));
  }

  get text(): string[] {
    const { stage } = this.overview.evidence;
    const advice = [...this.marks, `\`overview START..END${stage ? ` stage=${stage}` : ''}\` zooms in`].join(
      '; ',
    );
    return [
      ...this.rows().map(({ virtual, physical }) => plainText([...virtual, ...physical]).trimEnd()),
      advice,
    ];
  }
}

/** The interface draws it again, to its own size. */
export interface PictureReport extends Report {
  readonly picture: Picture;
}

export const hasPicture = (report: Report): report is PictureReport => 'picture' in report;
