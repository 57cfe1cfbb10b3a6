import { basename } from 'node:path';
import { InputError } from '../../core/input-error.ts';
import { MAX_LOAD_DEPTH, MAX_LOADS } from '../../language/limits.ts';

/** The files that are being loaded, outermost first. */
export class LoadStack {
  private readonly paths: string[] = [];
  /** How many files the outermost has led to. */
  private count = 0;

  get depth(): number {
    return this.paths.length;
  }

  enter(path: string, name: string): void {
    if (this.depth === 0) this.count = 0;
    if (this.paths.includes(path)) {
      const chain = [...this.paths, path].map((each) => basename(each));
      throw new InputError(`${name} loads itself`, `the chain is ${chain.join(' → ')}`);
    }
    if (this.depth >= MAX_LOAD_DEPTH)
      throw new InputError(`\`load\` is nested more than ${MAX_LOAD_DEPTH} deep`);
    if (++this.count > MAX_LOADS) throw new InputError(`one command may load at most ${MAX_LOADS} files`);
    this.paths.push(path);
  }

  leave(): void {
    this.paths.pop();
  }
}
