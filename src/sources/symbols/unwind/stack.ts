// One step from a function to its caller.
import type { CallingConvention, FrameStage, ReadWord } from '../../../arch/contract/calling-convention.ts';
import type { Va } from '../../../core/address.ts';
import type { RegisterValues } from '../../../core/registers.ts';
import type { ElfFile } from '../elf-file.ts';
import type { Symbols } from '../symbols.ts';
import { evaluate } from './expression.ts';
import type { FrameRule, Saved } from './frame-rules.ts';
import { frameRuleAt } from './frame-table.ts';

export type CodeMap = Pick<Symbols, 'linked' | 'symbolAt'>;

/** A call that is under way. */
export interface Activation {
  readonly ip: Va;
  /** By DWARF number; undefined where lost. */
  readonly registers: readonly (bigint | undefined)[];
  /** It was stopped at `ip`, which is then no return address. */
  readonly isInterrupted: boolean;
  readonly isGuess: boolean;
  /** Its frame cannot lie below this. */
  readonly floor: Va;
}

/** A saved frame pointer is taken for one if it is no further above the present one. */
const LARGEST_FRAME = 0x10000n;

const STAGES = new WeakMap<ElfFile, Map<Va, FrameStage | undefined>>();

export class Stack {
  constructor(
    private readonly symbols: CodeMap,
    readonly convention: CallingConvention,
    private readonly read: ReadWord,
  ) {}

  innermost(general: RegisterValues): Activation | undefined {
    const valueFor = (names: readonly string[]) => {
      const name = names.find((each) => general[each] !== undefined);
      return name === undefined ? undefined : this.wrap(general[name] ?? 0n);
    };
    const [ip, registers] = [valueFor(this.convention.ipNames), this.convention.names.map(valueFor)];
    return ip === undefined ? undefined : { ip, registers, isInterrupted: true, isGuess: false, floor: 0n };
  }

  callerOf(callee: Activation): Activation | undefined {
    const linked = this.symbols.linked(callee.isInterrupted ? callee.ip : callee.ip - 1n);
    const fits = linked?.file.wordSize === this.convention.wordSize;
    const rule = linked && fits ? frameRuleAt(linked.file, linked.va) : undefined;
    if (rule?.saved.get(rule.returnColumn)?.kind === 'lost') return undefined;
    const caller = rule && (this.pastEpilogue(callee) ?? this.byRule(callee, rule));
    if (caller) return caller.ip !== 0n && this.code(caller.ip - 1n, 1) !== undefined ? caller : undefined;
    return (callee.isInterrupted ? this.withoutRecord(callee) : undefined) ?? this.byRecord(callee);
  }

  /** Where the function around `ip` starts, at the addresses at which it is running. */
  startOf(ip: Va): Va | undefined {
    const linked = this.symbols.linked(ip);
    const symbol = linked && this.symbols.symbolAt(linked.va);
    return linked && symbol && symbol.va + ip - linked.va;
  }

  /** The symbols give it to a function, and not to a bare label of assembly. */
  isInFunction(ip: Va): boolean {
    const linked = this.symbols.linked(ip);
    return linked !== undefined && this.symbols.symbolAt(linked.va)?.kind === 'function';
  }

  callBefore(returnAddress: Va | undefined): Va | 'indirect' | undefined {
    return returnAddress ? this.convention.callBefore(this.code, returnAddress) : undefined;
  }

  /** Nothing can have run at a null or unmapped address, so all is as the call left it. */
  isWild(ip: Va): boolean {
    return this.code(ip, 1) === undefined || (ip === 0n && !this.symbols.linked(ip));
  }

  readonly load = (va: Va): bigint | undefined => this.read(this.wrap(va), this.convention.wordSize);

  /** From the file where it can be: that costs a live guest no round trip, and outlasts its tables. */
  private readonly code: ReadWord = (va, size) => {
    const linked = this.symbols.linked(va);
    const bytes = linked?.file.bytesAt(linked.va, size);
    return linked && bytes?.length === size
      ? linked.file.cursor(bytes).word(size)
      : this.read(this.wrap(va), size);
  };

  private wrap(value: bigint): bigint {
    return BigInt.asUintN(this.convention.wordSize * 8, value);
  }

  private codeAddress(saved: bigint | undefined): Va | undefined {
    return saved === undefined ? undefined : (this.convention.unsigned?.(saved) ?? saved);
  }

  private stageAt(ip: Va): FrameStage | undefined {
    const { convention, symbols } = this;
    const find = () => convention.stageAt(this.code, ip, this.startOf(ip));
    const linked = symbols.linked(ip);
    if (linked?.file.wordSize !== convention.wordSize) return find();
    const known = STAGES.get(linked.file) ?? new Map<Va, FrameStage | undefined>();
    STAGES.set(linked.file, known);
    if (!known.has(ip)) known.set(ip, find());
    return known.get(ip);
  }

  /** clang's tables for RISC-V and AArch64 may leave epilogues out, and go on describing a frame that is gone. */
  private pastEpilogue({ ip, registers, isInterrupted, isGuess }: Activation): Activation | undefined {
    const { link, sp, fp } = this.convention;
    if (link === undefined || !isInterrupted) return undefined;
    const [stage, top, returnAddress] = [this.stageAt(ip), registers[sp], this.codeAddress(registers[link])];
    if (!stage || stage.isBuilt || !stage.isLeaving || top === undefined) return undefined;
    const above = top + (stage.depth ?? 0n);
    const caller = this.guess(returnAddress, registers[fp], above, above);
    return caller && { ...caller, isGuess };
  }

  private byRule({ registers, isGuess }: Activation, rule: FrameRule): Activation | undefined {
    const { register, offset, expression } = rule.cfa;
    const base = expression ? evaluate(expression, registers, this.load) : registers[register];
    if (base === undefined) return undefined;
    const cfa = this.wrap(expression ? base : base + offset);
    const restored: (bigint | undefined)[] = [];
    for (const each of [...this.convention.preserved, rule.returnColumn]) restored[each] = registers[each];
    restored[this.convention.sp] = cfa;
    for (const [each, saved] of rule.saved)
      if (each <= this.convention.names.length) restored[each] = this.restore(saved, registers, cfa);
    const ip = this.codeAddress(restored[rule.returnColumn]);
    if (!rule.isTrapEntry) restored[rule.returnColumn] = undefined;
    if (ip === undefined) return undefined;
    return { ip, registers: restored, isInterrupted: rule.isTrapEntry, isGuess, floor: cfa };
  }

  private restore(saved: Saved, registers: Activation['registers'], cfa: Va): bigint | undefined {
    if (saved.kind === 'lost') return undefined;
    if (saved.kind === 'register') return registers[saved.register];
    const place =
      saved.kind === 'offset' ? cfa + saved.offset : evaluate(saved.expression, registers, this.load, cfa);
    return place === undefined ? undefined : saved.isValue ? this.wrap(place) : this.load(place);
  }

  /** The caller of a function whose frame pointer is not its own: in a prologue, an epilogue or a leaf, or after a wild call. */
  private withoutRecord({ ip, registers }: Activation): Activation | undefined {
    const { link, wordSize, fp, sp, record } = this.convention;
    const [word, top, start] = [BigInt(wordSize), registers[sp], this.startOf(ip)];
    const atEntry = { isBuilt: false, depth: link === undefined ? word : 0n };
    const stage = this.isWild(ip) ? atEntry : this.stageAt(ip);
    if (stage?.isBuilt) return undefined;
    const { depth } = stage ?? atEntry;
    const above = top === undefined || depth === undefined ? undefined : top + depth;
    const pushed = link === undefined && above !== undefined ? this.load(above - word) : undefined;
    const returnAddress = this.codeAddress(link === undefined ? pushed : registers[link]);
    if (returnAddress === undefined) return undefined;
    if (!stage) {
      // The code does not say. But a call of this very function, which no record has, has not been recorded.
      const target = this.callBefore(returnAddress);
      const isAstray = !this.symbols.linked(ip) && this.symbols.linked(returnAddress) !== undefined;
      if (target === undefined || (target !== start && !(isAstray && target === 'indirect')))
        return undefined;
      const frame = registers[fp];
      const recorded = frame ? this.load(frame + record.returnAddress) : undefined;
      if (this.codeAddress(recorded) === returnAddress || this.isShortRecord(frame, recorded))
        return undefined;
    }
    return this.guess(
      returnAddress,
      registers[fp],
      stage || link === undefined ? above : undefined,
      top ?? 0n,
    );
  }

  private byRecord({ registers, floor, isInterrupted }: Activation): Activation | undefined {
    const { record, link, wordSize } = this.convention;
    const frame = registers[this.convention.fp];
    if (!frame || frame < floor || frame % BigInt(wordSize) !== 0n) return undefined;
    const above = record.sp === undefined ? undefined : frame + record.sp;
    const saved = this.load(frame + record.returnAddress);
    if (link === undefined || !isInterrupted || !this.isShortRecord(frame, saved))
      return this.guess(this.codeAddress(saved), this.load(frame + record.fp), above, frame + 1n);
    // Without the link register, the leaf's caller is lost, but not those beyond it.
    const callers: (bigint | undefined)[] = [];
    callers[this.convention.fp] = saved;
    return (
      this.guess(registers[link], saved, above, frame + 1n) ??
      this.byRecord({ ip: 0n, registers: callers, floor: frame + 1n, isInterrupted: false, isGuess: true })
    );
  }

  private isShortRecord(frame: Va | undefined, saved: bigint | undefined): boolean {
    if (!this.convention.hasShortRecords || !frame || !saved) return false;
    return saved > frame && saved - frame <= LARGEST_FRAME && this.callBefore(saved) === undefined;
  }

  /** Only what follows a call is believed to be a return address. */
  private guess(
    ip: Va | undefined,
    fp: Va | undefined,
    sp: Va | undefined,
    floor: Va,
  ): Activation | undefined {
    if (ip === undefined || this.callBefore(ip) === undefined) return undefined;
    const registers: (bigint | undefined)[] = [];
    registers[this.convention.fp] = fp;
    registers[this.convention.sp] = sp;
    return { ip, registers, isInterrupted: false, isGuess: true, floor };
  }

  /** `first` and its callers. A stack that leads back to where it was ends there. */
  chain(first: Activation, depth: number): Activation[] {
    const chain = [first];
    for (let last = first; chain.length < depth; ) {
      const caller = this.callerOf(last);
      if (!caller || chain.some(({ ip, floor }) => ip === caller.ip && floor === caller.floor)) break;
      chain.push(caller);
      last = caller;
    }
    return chain;
  }
}
