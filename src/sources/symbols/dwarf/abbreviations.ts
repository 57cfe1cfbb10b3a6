// The shapes of a unit's entries: DWARF 5, section 7.5.3.
import { type Cursor, Damaged } from '../cursor.ts';
import { IMPLICIT_CONST } from './forms.ts';

export interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: readonly { name: number; form: number; constant: number | undefined }[];
}

/** Some forms take no bytes, so without a limit a small file could take very long. */
const MOST_ATTRIBUTES = 100;

/** Read only as far as they are asked for, since of most units only the first entry is. */
export class Abbreviations {
  readonly #known = new Map<number, Abbreviation>();

  constructor(private readonly cursor: Cursor) {}

  get(code: number): Abbreviation {
    for (;;) {
      const found = this.#known.get(code);
      if (found) return found;
      this.readNext();
    }
  }

  private readNext(): void {
    const { cursor } = this;
    const code = cursor.uleb();
    if (code === 0) throw new Damaged('an entry has an unknown abbreviation');
    const [tag, hasChildren] = [cursor.uleb(), cursor.byte() !== 0];
    const attributes = [];
    for (
      let name = cursor.uleb(), form = cursor.uleb();
      name || form;
      name = cursor.uleb(), form = cursor.uleb()
    ) {
      attributes.push({ name, form, constant: form === IMPLICIT_CONST ? cursor.sleb() : undefined });
      if (attributes.length > MOST_ATTRIBUTES) throw new Damaged('an abbreviation has no end');
    }
    this.#known.set(code, { tag, hasChildren, attributes });
  }
}
