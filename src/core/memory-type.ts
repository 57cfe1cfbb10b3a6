/** How a mapping's accesses treat the caches. */
export interface MemoryType {
  /** In the architecture's own short words, such as `WC` or `Device-nGnRE`. Types with one name are the same. */
  readonly name: string;
  /** `ordinary` is write-back, as RAM normally is, and goes unmentioned in `map`. */
  readonly kind: 'ordinary' | 'write-through' | 'uncached' | 'device';
}

/** The name, unless the type is the usual one or not known. */
export function unusualType(type: MemoryType | undefined): string | undefined {
  return type && type.kind !== 'ordinary' ? type.name : undefined;
}
