// rustc's older scheme: an Itanium nested name that ends in a hash, with escapes between dollar signs.
import { known, Mangled } from './mangled.ts';

const ESCAPES: Readonly<Record<string, string>> = {
  SP: '@',
  BP: '*',
  RF: '&',
  LT: '<',
  GT: '>',
  LP: '(',
  RP: ')',
  C: ',',
};

export const RUST_LEGACY = /^_ZN\d.*17h[\da-f]{16}E(?:\.|$)/;

export function readRustLegacy(name: string): string {
  const input = new Mangled(name.slice('_ZN'.length));
  const parts = input.list(() => input.take(Number(known(input.match(/^\d+/)))));
  return parts.slice(0, -1).map(unescaped).join('::');
}

function unescaped(part: string): string {
  return part
    .replace(/^_\$/, '$')
    .replaceAll('..', '::')
    .replace(/\$(?:u([\da-f]{1,5})|([A-Z]+))\$/g, (_, code: string | undefined, name: string) =>
      code ? String.fromCodePoint(Number.parseInt(code, 16)) : known(ESCAPES[name]),
    );
}
