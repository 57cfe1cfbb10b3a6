import { SITE_BYTES, type TlbRules } from '../../arch/contract/tlb-rules.ts';
import type { LoggedFault } from '../../arch/contract/trap-log.ts';
import { alignDown, type Pa, rangeOf, type Va } from '../../core/address.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { allows, KERNEL_EXECUTE, READ, USER, USER_EXECUTE, WRITE } from '../../core/rights.ts';
import type { Symbols } from '../../sources/symbols/symbols.ts';
import { DECODER } from '../decoder/index.ts';
import { retrying } from '../retrying.ts';
import type { StopReply } from '../stub/packets.ts';
import type { Snapshot } from '../stub/stub.ts';
import { ipIn, type Tracer } from '../stub/tracer.ts';
import { ArmedPoints } from './armed-points.ts';
import { Findings, type Use } from './findings.ts';
import { entriesChanged, lossesBetween } from './losses.ts';
import { ModelTlb, type Stale } from './model-tlb.ts';
import { Sites } from './sites.ts';
import { Space } from './space.ts';
import { SpaceReader } from './space-reader.ts';

/** Without an ELF, sites are looked for around the running code, and invalidations further off. */
const SCAN = { near: 0x4_0000n, far: 0x40_0000n };
/** A table that takes this many writes in a row without a loss is being filled or reused. */
const MOST_HARMLESS_WRITES = 128;
/** The entries that one store can change. */
const WIDEST_STORE = 8;

/** A stopped CPU. */
export interface Cpu {
  readonly number: number;
  readonly tlb: ModelTlb;
  readonly registers: RegisterValues;
  readonly ip: Va;
}

/** Keeps the model TLBs in step with what the guest does, and makes the findings. */
export class Follower {
  readonly findings: Findings;
  readonly sites: Sites;
  readonly points: ArmedPoints;
  readonly reader: SpaceReader;
  readonly tlbs: readonly ModelTlb[];
  readonly hasElf: boolean;
  private readonly scanned = new Set<string>();
  private readonly harmlessWrites = new Map<Va, number>();

  constructor(
    private readonly tracer: Tracer,
    private readonly rules: TlbRules,
    private readonly symbols: Symbols,
    atStart: Snapshot,
  ) {
    this.findings = new Findings(symbols);
    this.sites = new Sites(rules);
    for (const file of symbols.files) this.sites.addFile(file);
    this.hasElf = symbols.files.length > 0 && !this.sites.isEmpty;
    this.points = new ArmedPoints(tracer, this.sites);
    this.reader = new SpaceReader(tracer, rules, atStart);
    this.tlbs = atStart.reading.cpus.map(
      (cpu) => new ModelTlb(rules, new Space(this.reader.select(cpu), [])),
    );
  }

  /** If its root has changed unseen, its model starts afresh. */
  async look(number: number): Promise<Cpu> {
    const registers = await this.registersOf(number);
    const tlb = this.tlbs[number] as ModelTlb;
    const selection = this.reader.select(registers);
    if (selection !== tlb.space.selection) tlb.restart(await this.reader.space(selection));
    return { number, tlb, registers, ip: ipIn(registers) };
  }

  /** Takes in the writes that were not seen, and blames nobody for them. */
  async catchUp({ tlb }: Pick<Cpu, 'tlb'>): Promise<void> {
    tlb.update(await this.reader.space(tlb.space.selection));
    this.harmlessWrites.clear();
  }

  async scanAround({ tlb, ip, registers }: Cpu, reach: keyof typeof SCAN = 'near'): Promise<void> {
    const pa = this.hasElf || this.rules.mode(registers) === 'user' ? undefined : tlb.space.translate(ip);
    if (pa === undefined || pa < this.rules.firmwareEnd) return;
    const start = alignDown(pa, SCAN[reach]);
    if (this.scanned.has(`${reach} ${start}`)) return;
    this.scanned.add(`${reach} ${start}`);
    for (const part of await this.reader.read([rangeOf(start, SCAN[reach])]))
      this.sites.addCode(part.pa, part.bytes, undefined, reach === 'far' ? 'invalidation' : undefined);
  }

  /** Runs the instruction at a breakpoint. */
  async passSite(cpu: Cpu): Promise<StopReply> {
    const { tracer, rules } = this;
    const { number, tlb, registers, ip } = cpu;
    const code = await this.codeAt(cpu);
    const kind = code && rules.mode(registers) !== 'user' ? rules.siteAt(code, 0) : undefined;
    if (!code || !kind) return tracer.step(number);
    const scope =
      kind === 'return'
        ? undefined
        : await retrying(() => rules.flushOf({ code, ip, registers, decoder: DECODER }));
    const site = this.sites.at(tlb.space.translate(ip) ?? BigInt(ip));
    const unwound =
      kind === 'load' && !scope && !tlb.space.isOff ? await tracer.backtrace(this.symbols, registers) : [];
    if (unwound[0] && site?.linkVa !== undefined) unwound[0] = { ...unwound[0], lookupAddress: site.linkVa };
    if (kind === 'load' && site && !tlb.space.isOff) this.sites.wake(site.pa);
    const reply = await tracer.step(number);
    const after = kind === 'invalidation' ? registers : await this.registersOf(number);
    if (kind === 'load') {
      tlb.load(await this.reader.loaded(this.reader.select(after)), { kind: 'load', unwound });
      if (this.tlbs.length === 1) this.points.muted.clear();
      this.harmlessWrites.clear();
    }
    if (scope) for (const each of scope.isBroadcast ? this.tlbs : [tlb]) each.flush(scope);
    if (kind === 'return' && rules.mode(after) === 'user' && tlb.awaitsReturn) {
      await this.catchUp(cpu);
      this.report(number, tlb.returnToUser(), { kind: 'return', mode: 'user', ip: ipIn(after) });
    }
    return reply;
  }

  /** Takes in the access that a watchpoint has stopped at, and leaves the CPU after it. */
  async passWatch(cpu: Cpu, hit: StopReply, va: Va): Promise<void> {
    const { tracer, points } = this;
    const { number, tlb, registers, ip } = cpu;
    const mode = this.rules.mode(registers);
    const used = () =>
      tlb
        .usableAt(va)
        .filter(
          ({ change, cached }) => change === 'moved' && (mode !== 'user' || allows(cached.rights, USER)),
        );
    if (mode !== 'firmware' && used().length > 0) {
      if (points.muted.size > 0) await this.catchUp(cpu);
      this.report(number, used(), { kind: 'access', mode, ip, isAfter: tracer.stopsAfterStore });
      tlb.drop(used());
    }
    if (!tracer.stopsAfterStore) await tracer.insert(await tracer.stepOverWatch(hit, points.all, number));
    const tables = points.tablesAt(va);
    if (tables.length > 0) await this.takeWrite(cpu, va, tables);
  }

  /** An access that the tables refuse, and that a stale entry would have allowed. */
  noteFault(fault: LoggedFault): void {
    const { access, ip, mode } = fault;
    const number = this.cpuOf(fault);
    const tlb = number === undefined ? undefined : this.tlbs[number];
    if (!access || !tlb || number === undefined) return;
    const isUser = mode === 'user';
    const right = { read: READ, write: WRITE, fetch: isUser ? USER_EXECUTE : KERNEL_EXECUTE }[access.kind];
    const here = tlb.usableAt(access.va);
    const used = here.filter(({ cached }) => allows(cached.rights, right | (isUser ? USER : 0)));
    const isOfUser = isUser || (mode === undefined && used.some(({ cached }) => allows(cached.rights, USER)));
    this.report(number, used, { kind: 'access', mode: isOfUser ? 'user' : 'kernel', ip });
    tlb.drop(tlb.space.selection.paging.dropsOnFault ? here : used);
  }

  /** Where the log numbers no CPUs, the root may tell them apart. */
  private cpuOf({ cpu, registers }: LoggedFault): number | undefined {
    if (this.tlbs.length === 1) return 0;
    if (typeof cpu === 'number') return cpu;
    const hasRoot = ({ space }: ModelTlb) =>
      space.selection.paging.trees.every(
        (tree) => tree.registerValueFor(tree.root) === registers[tree.register],
      );
    return this.tlbs.filter(hasRoot).length === 1 ? this.tlbs.findIndex(hasRoot) : undefined;
  }

  private async takeWrite(cpu: Cpu, va: Va, tables: readonly Pa[]): Promise<void> {
    let harmless = (this.harmlessWrites.get(va) ?? 0) + 1;
    for (const tlb of this.tlbs) {
      const before = tlb.space;
      const kept = before.branches.flatMap(({ table }) => (tables.includes(table.pa) ? [] : table));
      if (kept.length === before.branches.length) continue;
      const now = await this.reader.space(before.selection, kept);
      // Another CPU may use the old entry until its shootdown arrives, and nothing tells when that is due.
      const losses =
        tlb === cpu.tlb && this.isOneStore(cpu, before, now) ? lossesBetween(before, now, this.rules) : [];
      const unwound = losses.length > 0 ? await this.traceStore(cpu, va) : [];
      const culprit = { kind: 'write', unwound } as const;
      tlb.update(
        now,
        losses.map((loss) => ({ ...loss, culprit })),
      );
      if (losses.length === 0) continue;
      harmless = 0;
      await this.scanAround(cpu);
      await this.scanAround(cpu, 'far');
    }
    this.harmlessWrites.set(va, harmless);
    if (harmless > MOST_HARMLESS_WRITES) for (const pa of tables) this.points.muted.add(pa);
  }

  private async traceStore({ number, registers }: Cpu, va: Va) {
    // The stack is read through the tables of the CPU that was asked last.
    await this.tracer.ip(number);
    const { rdi, edi } = registers;
    const next = rdi ?? edi ?? va;
    // The hit gives only the table's start, and a string store is told by where it has just written.
    return this.tracer.traceStore(this.symbols, registers, alignDown(next - 1n, 4096n) === va ? next : va);
  }

  /** Otherwise a hit has been lost, and with it perhaps the invalidation that followed. */
  private isOneStore({ ip }: Cpu, before: Space, now: Space): boolean {
    const mayLoseHits = this.tracer.stopsAfterStore && this.tlbs.length > 1;
    if (mayLoseHits && this.points.breaksAt(ip)) return false;
    // A solid table may have been changed while it was not loaded, without its copy showing that.
    const isSure =
      !mayLoseHits &&
      before.branches.every(
        ({ table, contents }) => !contents.isSolid || now.branches.some((each) => each.table === table),
      );
    return entriesChanged(before, now) <= (isSure ? WIDEST_STORE : 1);
  }

  private report(cpu: number, entries: readonly Stale[], use: Use): void {
    const { paging } = (this.tlbs[cpu] as ModelTlb).space.selection;
    for (const stale of entries) {
      const missing = stale.culprit.kind === 'load' ? this.rules.fullFlush : paging.invalidation(stale.va);
      this.findings.add({ cpu, stale, use, missing });
    }
  }

  /** The next page may be unmapped. */
  private async codeAt({ number, ip }: Cpu): Promise<Buffer | undefined> {
    const { tracer } = this;
    const [, whole] = await Promise.all([tracer.ip(number), tracer.readVirtual(ip, BigInt(SITE_BYTES))]);
    const rest = 4096n - (ip % 4096n);
    const code = whole ?? (rest < SITE_BYTES ? await tracer.readVirtual(ip, rest) : undefined);
    return code && Buffer.concat([code], SITE_BYTES);
  }

  private registersOf(cpu: number): Promise<RegisterValues> {
    return this.tracer.registers([...this.tracer.stub.profile.general, ...this.rules.registers], cpu);
  }
}
