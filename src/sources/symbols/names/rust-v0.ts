// The "v0 Symbol Format" of the rustc book. Hashes and lifetimes are left out.
import { known, Mangled, Unreadable } from './mangled.ts';

const BASIC_TYPES = new Map(
  'a:i8 b:bool c:char d:f64 e:str f:f32 h:u8 i:isize j:usize l:i32 m:u32 n:i128 o:u128 p:_ s:i16 t:u16 u:() v:... x:i64 y:u64 z:!'
    .split(' ')
    .map((pair) => [pair.charAt(0), pair.slice(2)]),
);
const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const NAMESPACES: Readonly<Record<string, string>> = { C: 'closure', S: 'shim' };

export function readRustV0(name: string): string {
  return new Reader(name.slice('_R'.length)).path('::');
}

class Reader extends Mangled {
  /** A value's arguments have `::` before them, and a type's nothing. */
  path(beforeArguments = ''): string {
    return this.part(() => {
      const tag = this.take();
      if (tag === 'B') return this.earlier(() => this.path(beforeArguments));
      if (tag === 'N') return this.nested(beforeArguments);
      if (tag === 'I')
        return `${this.path(beforeArguments)}${beforeArguments}<${this.list(() => this.argument()).join(', ')}>`;
      if (tag === 'Y') return `<${this.type()} as ${this.path()}>`;
      this.tagged('s');
      if (tag === 'C') return this.identifier();
      if (tag !== 'M' && tag !== 'X') throw new Unreadable();
      this.path();
      return tag === 'M' ? `<${this.type()}>` : `<${this.type()} as ${this.path()}>`;
    });
  }

  private nested(beforeArguments: string): string {
    const [namespace, parent] = [this.take(), this.path(beforeArguments)];
    const [index, name] = [this.tagged('s'), this.identifier()];
    if (namespace >= 'a') return name ? `${parent}::${name}` : parent;
    return `${parent}::{${NAMESPACES[namespace] ?? namespace}${name && `:${name}`}#${index}}`;
  }

  private argument(): string {
    if (this.tagged('L')) return "'_";
    return this.accept('K') ? this.constant() : this.type();
  }

  private type(): string {
    return this.part(() => {
      const tag = this.take();
      switch (tag) {
        case 'A':
          return `[${this.type()}; ${this.constant()}]`;
        case 'S':
          return `[${this.type()}]`;
        case 'T': {
          const items = this.list(() => this.type());
          return `(${items.join(', ')}${items.length === 1 ? ',' : ''})`;
        }
        case 'R':
        case 'Q':
          this.tagged('L');
          return `&${tag === 'Q' ? 'mut ' : ''}${this.type()}`;
        case 'P':
          return `*const ${this.type()}`;
        case 'O':
          return `*mut ${this.type()}`;
        case 'F':
          return this.signature();
        case 'D':
          return this.traitObject();
        case 'B':
          return this.earlier(() => this.type());
      }
      if (BASIC_TYPES.has(tag)) return known(BASIC_TYPES.get(tag));
      this.at--;
      return this.path();
    });
  }

  private signature(): string {
    this.tagged('G');
    const safety = this.accept('U') ? 'unsafe ' : '';
    const abi = this.accept('K') ? `extern "${this.accept('C') ? 'C' : this.identifier()}" ` : '';
    const parameters = this.list(() => this.type()).join(', ');
    return `${safety}${abi}fn(${parameters})${this.accept('u') ? '' : ` -> ${this.type()}`}`;
  }

  private traitObject(): string {
    this.tagged('G');
    const traits = this.list(() => {
      let trait = this.path();
      while (this.accept('p')) {
        const opened = trait.endsWith('>') ? `${trait.slice(0, -1)}, ` : `${trait}<`;
        trait = `${opened}${this.identifier()} = ${this.type()}>`;
      }
      return trait;
    });
    this.tagged('L');
    return `dyn ${traits.join(' + ')}`;
  }

  private constant(): string {
    if (this.accept('p')) return '_';
    if (this.accept('B')) return this.earlier(() => this.constant());
    const type = known(BASIC_TYPES.get(this.take()));
    const sign = this.accept('n') ? '-' : '';
    const value = BigInt(`0x0${known(this.match(/^[\da-f]*_/)).slice(0, -1)}`);
    return type === 'bool' ? String(value !== 0n) : `${sign}${value}`;
  }

  private identifier(): string {
    const isPunycode = this.accept('u');
    const length = Number(known(this.match(/^(?:0|[1-9]\d*)/)));
    this.accept('_');
    return isPunycode ? `punycode{${this.take(length)}}` : this.take(length);
  }

  private number(): number {
    const digits = [...known(this.match(/^[\da-z]*_/i)).slice(0, -1)];
    return digits.length === 0 ? 0 : digits.reduce((sum, digit) => sum * 62 + DIGITS.indexOf(digit), 0) + 1;
  }

  /** An optional number: 0 if it is absent. */
  private tagged(tag: string): number {
    return this.accept(tag) ? this.number() + 1 : 0;
  }

  private earlier(read: () => string): string {
    const [target, after] = [this.number(), this.at];
    this.at = target;
    const text = this.part(read);
    this.at = after;
    return text;
  }
}
