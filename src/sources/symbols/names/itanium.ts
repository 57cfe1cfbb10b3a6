// C++ names, by section 5.1 of the Itanium ABI. A function's parameters are left out, as its line tells overloads apart.
import { known, Mangled } from './mangled.ts';

const table = (text: string) =>
  new Map(
    text.split(';').map((pair) => [pair.slice(0, pair.indexOf(' ')), pair.slice(pair.indexOf(' ') + 1)]),
  );

const BUILTINS = table(
  'v void;w wchar_t;b bool;c char;a signed char;h unsigned char;s short;t unsigned short;i int;j unsigned int;l long;' +
    'm unsigned long;x long long;y unsigned long long;n __int128;o unsigned __int128;f float;d double;e long double;' +
    'z ...;Dn decltype(nullptr);Di char32_t;Ds char16_t;Du char8_t;Da auto',
);
const OPERATORS = table(
  'nw  new;na  new[];dl  delete;da  delete[];ps +;ng -;ad &;de *;co ~;pl +;mi -;ml *;dv /;rm %;an &;or |;eo ^;aS =;' +
    'pL +=;mI -=;mL *=;dV /=;rM %=;aN &=;oR |=;eO ^=;ls <<;rs >>;lS <<=;rS >>=;eq ==;ne !=;lt <;gt >;le <=;ge >=;' +
    'ss <=>;nt !;aa &&;oo ||;pp ++;mm --;cm ,;pm ->*;pt ->;cl ();ix []',
);
const STANDARD = table(
  'Sa std::allocator;Sb std::basic_string;Ss std::string;Si std::istream;So std::ostream;Sd std::iostream',
);
const SUFFIXES = table('P *;R &;O &&;K  const;V  volatile;r  restrict');
const OF_A_TYPE = table('TV vtable for ;TT VTT for ;TI typeinfo for ;TS typeinfo name for ');
const LITERAL_SUFFIXES = table('i ;j u;l l;m ul;x ll;y ull');

export function readItanium(name: string): string {
  return new Reader(name.slice('_Z'.length)).whole();
}

class Reader extends Mangled {
  readonly #substitutions: string[] = [];
  #arguments: readonly string[] = [];
  /** What a constructor is named after. */
  #lastIdentifier = '';

  whole(): string {
    const lead = this.from(OF_A_TYPE);
    if (lead) return lead + this.type();
    if (this.accept('GV')) return `guard variable for ${this.name()}`;
    return this.match(/^T(?:hn?\d+_|vn?\d+_n?\d+_)/) ? `thunk to ${this.name()}` : this.name();
  }

  private from(codes: ReadonlyMap<string, string>): string | undefined {
    const code = [2, 1]
      .map((size) => this.text.slice(this.at, this.at + size))
      .find((each) => codes.has(each));
    return code && codes.get(this.take(code.length));
  }

  private remember(text: string): string {
    this.#substitutions.push(text);
    return text;
  }

  private name(): string {
    return this.part(() => {
      if (this.accept('N')) return this.nested();
      if (this.accept('Z')) return this.local();
      const name = (this.accept('St') ? 'std::' : '') + this.unqualified();
      return this.next === 'I' ? this.withArguments(this.remember(name)) : name;
    });
  }

  private nested(): string {
    this.match(/^r?V?K?[RO]?/);
    let name = this.accept('St') ? 'std' : this.next === 'S' ? this.substitution() : '';
    while (!this.accept('E')) {
      const before = name;
      name = this.part(() => {
        if (this.next === 'I') return this.withArguments(before);
        return this.next === 'T' ? this.parameter() : `${before && `${before}::`}${this.unqualified()}`;
      });
      this.accept('M');
      if (this.next !== 'E') this.remember(name);
    }
    return name;
  }

  private local(): string {
    const outer = this.name();
    this.list(() => this.type());
    const inner = this.accept('s') ? 'string literal' : this.name();
    this.match(/^(?:_\d|__\d+_)/);
    return `${outer}::${inner}`;
  }

  private unqualified(): string {
    this.accept('L');
    const name = this.untagged();
    while (this.accept('B')) this.identifier();
    return name;
  }

  private untagged(): string {
    if (this.match(/^C[1-5]/)) return this.#lastIdentifier;
    if (this.match(/^D[0-5]/)) return `~${this.#lastIdentifier}`;
    if (this.accept('cv')) return `operator ${this.type()}`;
    if (this.accept('Ut')) return `{unnamed type#${this.ordinal(10) + 1}}`;
    if (this.accept('Ul')) return `{lambda(${this.parameters()})#${this.ordinal(10) + 1}}`;
    const operator = this.from(OPERATORS);
    if (operator) return `operator${operator}`;
    this.#lastIdentifier = this.identifier();
    return this.#lastIdentifier.startsWith('_GLOBAL__N') ? '(anonymous namespace)' : this.#lastIdentifier;
  }

  private identifier(): string {
    return this.take(Number(known(this.match(/^\d+/))));
  }

  /** `_` is 0, `0_` is 1, and so on. */
  private ordinal(radix: number): number {
    const digits = known(this.match(/^[\dA-Z]*_/)).slice(0, -1);
    return digits ? Number.parseInt(digits, radix) + 1 : 0;
  }

  private substitution(): string {
    const standard = this.from(STANDARD);
    if (standard) this.#lastIdentifier = standard.slice('std::'.length);
    if (standard) return standard;
    this.take();
    return known(this.#substitutions[this.ordinal(36)]);
  }

  private parameter(): string {
    this.take();
    return this.#arguments[this.ordinal(10)] ?? 'auto';
  }

  private parameters(): string {
    return this.list(() => this.type())
      .join(', ')
      .replace(/^void$/, '');
  }

  private withArguments(name: string): string {
    const identifier = this.#lastIdentifier;
    this.take();
    this.#arguments = this.list(() => this.argument());
    this.#lastIdentifier = identifier;
    return `${name}${name.endsWith('<') ? ' ' : ''}<${this.#arguments.filter(Boolean).join(', ')}>`;
  }

  private argument(): string {
    if (this.accept('J')) return this.list(() => this.argument()).join(', ');
    if (!this.accept('L')) return this.type();
    const [suffix, type] = [LITERAL_SUFFIXES.get(this.next), this.type()];
    const value = known(this.match(/^n?\d+E/))
      .slice(0, -1)
      .replace('n', '-');
    if (type === 'bool') return String(value !== '0');
    return suffix === undefined ? `(${type})${value}` : value + suffix;
  }

  private type(): string {
    return this.part(() => {
      const builtin = this.from(BUILTINS);
      if (builtin) return builtin;
      const isReference = /^(?:T|S[^t])/.test(this.text.slice(this.at, this.at + 2));
      if (!isReference) return this.remember(this.compound());
      const name = this.next === 'T' ? this.remember(this.parameter()) : this.substitution();
      return this.next === 'I' ? this.remember(this.withArguments(name)) : name;
    });
  }

  private compound(): string {
    const pointer = this.match(/^[PRO](?=F)/);
    if (pointer) {
      const [result, parameters] = this.signature();
      this.remember(`${result} (${parameters})`);
      return `${result} (${SUFFIXES.get(pointer)})(${parameters})`;
    }
    if (this.next === 'F') return `${this.signature().join(' (')})`;
    const suffixes = this.match(/^(?:[rVK]+|[PRO])/);
    if (suffixes)
      return this.type() + [...suffixes].reduceRight((text, code) => text + SUFFIXES.get(code), '');
    if (this.accept('Dp')) return this.type();
    const length = this.match(/^A\d*_/)?.slice(1, -1);
    return length === undefined ? this.name() : `${this.type()} [${length}]`;
  }

  private signature(): [result: string, parameters: string] {
    this.match(/^FY?/);
    return [this.type(), this.parameters()];
  }
}
