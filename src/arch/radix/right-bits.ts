import { type Field, isSet } from '../../core/field.ts';
import { ALL_RIGHTS, type Rights } from '../../core/rights.ts';

/** A bit that gives or takes rights. One list of them serves both to decode entries and to assign blame. */
export interface RightBit {
  readonly rights: Rights;
  readonly field: Field;
  readonly grantsWhenSet: boolean;
  /** In an entry with this flag, the bit means something else. */
  readonly unless?: Field;
}

export function grants(field: Field, rights: Rights): RightBit {
  return { rights, field, grantsWhenSet: true };
}

export function forbids(field: Field, rights: Rights): RightBit {
  return { rights, field, grantsWhenSet: false };
}

export function withholds(value: bigint, control: RightBit): boolean {
  return (
    isSet(value, control.field) !== control.grantsWhenSet && !(control.unless && isSet(value, control.unless))
  );
}

export function rightsOf(value: bigint, controls: readonly RightBit[]): Rights {
  let rights = ALL_RIGHTS;
  for (const control of controls) if (withholds(value, control)) rights &= ~control.rights;
  return rights;
}
