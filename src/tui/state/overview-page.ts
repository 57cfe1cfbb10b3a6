import { isUniform, type Region } from '../../analysis/overview/regions.ts';
import { contains, type Va } from '../../core/address.ts';
import { BATCH_SIZE, Picture } from '../../text/overview/picture.ts';
import { mapLinesOf, nameOf } from '../../text/overview/words.ts';
import type { Size } from '../layout.ts';
import { Page } from './page.ts';
import { distanceOf, type Motion } from './scroller.ts';

const REGIONS_IN_A_PAGE = 5;

/** One level of `overview`, with a cursor. Each zoom is a page of its own, over the one that it came from. */
export class OverviewPage extends Page {
  #picture: Picture;
  /** An address, since the regions change with the size of the screen. */
  #cursor: Va;

  constructor(title: string, picture: Picture, parent?: Page) {
    super(title, picture.text, undefined, parent);
    this.#picture = picture;
    this.#cursor = picture.regions.at(-1)?.start ?? 0n;
  }

  override get wantedRows(): number {
    return Number.POSITIVE_INFINITY;
  }

  get chosen(): Region {
    const { regions } = this.#picture;
    return (regions.find((region) => contains(region, this.#cursor)) ?? regions[0]) as Region;
  }

  /** Keys then move over the regions that this size shows. */
  drawnAt(size: Size): Picture {
    const { overview, pieces, digits, size: before } = this.#picture;
    if (size.width !== before.width || size.height !== before.height)
      this.#picture = new Picture(overview, pieces, digits, size);
    return this.#picture;
  }

  /** Returns whether the cursor moved. High addresses are at the top. */
  move(motion: Motion): boolean {
    const { regions } = this.#picture;
    const from = regions.indexOf(this.chosen);
    const to = Math.max(0, Math.min(from - distanceOf(motion, REGIONS_IN_A_PAGE), regions.length - 1));
    this.#cursor = regions[to]?.start ?? this.#cursor;
    return to !== from;
  }

  zoomed(): Page {
    const { chosen } = this;
    const { overview, digits, regions } = this.#picture;
    const title = `overview ▸ ${this.parent ? '… ▸ ' : ''}${nameOf(chosen)}`;
    return isUniform(chosen) || regions.length === 1
      ? new Page(title, mapLinesOf(chosen, digits, overview.evidence), undefined, this)
      : new OverviewPage(title, new Picture(overview, chosen.pieces, digits, BATCH_SIZE), this);
  }
}
