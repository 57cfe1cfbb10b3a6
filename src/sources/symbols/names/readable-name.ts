import { readItanium } from './itanium.ts';
import { Unreadable } from './mangled.ts';
import { RUST_LEGACY, readRustLegacy } from './rust-legacy.ts';
import { readRustV0 } from './rust-v0.ts';

/** A Rust or C++ name as its source has it. Any other is left as it is. */
export function readableName(linkName: string): string {
  try {
    if (linkName.startsWith('_R')) return readRustV0(linkName) || linkName;
    if (!linkName.startsWith('_Z')) return linkName;
    return (RUST_LEGACY.test(linkName) ? readRustLegacy(linkName) : readItanium(linkName)) || linkName;
  } catch (error) {
    if (error instanceof Unreadable) return linkName;
    throw error;
  }
}
