/** How a mapping's accesses treat the caches. */
export interface MemoryType {
  /** In the architecture's own short words, such as `WC` or `Device-nGnRE`. Types with one name are the same. */
  readonly name: string;
  /** `ordinary` is write-back, as RAM normally is, and goes unmentioned in `map`. */
  readonly kind: 'ordinary' | 'write-through' | 'uncached' | 'device';
}
