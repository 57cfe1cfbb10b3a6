import type { Pa } from '../../core/address.ts';
import type { Tree } from '../radix/tree.ts';

/** One way in which a stretch of memory could be a root, for `roots` to try. */
export interface RootMode {
  readonly name: string;
  readonly alignment: number;
  /** A quick look that spares most memory the full one. */
  mayStartAt(memory: DataView, offset: number): boolean;
  treeAt(root: Pa): Tree;
  /** The commands that put this root in force. */
  commands(root: Pa): readonly string[];
}
