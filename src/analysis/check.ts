import { pagesOf } from '../arch/contract/essential.ts';
import type { Rule, Survey } from '../arch/contract/rule.ts';
import type { Machine } from '../arch/machine.ts';
import { behaviourOf } from '../arch/radix/tree.ts';
import type { Pa } from '../core/address.ts';
import type { Culprit } from '../core/fault.ts';
import type { ElfFile } from '../sources/symbols/elf-file.ts';
import { graphsOf } from './address-space.ts';
import { ASSUMED_REGISTER, doubtAboutShape } from './assumed-shape.ts';
import { Findings, type LeftOut, type RuleFinding } from './findings.ts';
import { pathTo } from './path.ts';
import { essentialUnreachable } from './rules/essential-unreachable.ts';
import { rulesOf } from './rules/index.ts';
import { compareSections } from './sections/compare.ts';
import { surveyOf } from './survey.ts';
import type { TableGraph } from './table-graph.ts';
import { TANGLE, TANGLE_REMEDY, TANGLED_TABLES } from './tangle.ts';
import { essentialsFrom, lookFrom, type Viewpoint, viewpointsOf, workFrom } from './viewpoint.ts';
import { onceFetched, type Work } from './work.ts';

export interface CheckResult {
  /** Worst first. */
  readonly findings: readonly RuleFinding[];
  readonly leftOut: readonly LeftOut[];
  readonly tables: number;
  /** Entries that no rule saw, in tables of more variety than any kernel's. */
  readonly unchecked: number;
  /** Translation is off, and the tables were checked as if it were on. */
  readonly pretending: boolean;
}

/** Checks every CPU, or with `root` that address space alone. `files` are compared with the tables of the first. */
export function* check(
  machine: Machine,
  root?: Pa,
  files: readonly ElfFile[] = [],
  rules: readonly Rule[] = rulesOf(machine),
): Work<CheckResult> {
  const viewpoints = viewpointsOf(machine, root);
  const checker = new Checker(machine, viewpoints, rules);
  for (const viewpoint of viewpoints) {
    yield { pause: `checking CPU ${viewpoint.cpu}` };
    yield* workFrom(machine, viewpoint, checker.check(viewpoint));
  }
  const [first] = viewpoints;
  if (first && files.length > 0) yield* workFrom(machine, first, checker.compare(first, files));
  const { findings, tables, unchecked } = checker;
  const pretending = lookFrom(machine, { cpu: machine.registers.cpu, root }, (pretends) => pretends);
  return {
    findings: findings.list(),
    leftOut: findings.leftOut(),
    tables: tables.size,
    unchecked,
    pretending,
  };
}

/** Gathers the findings of one CPU after another, and looks at what they share once. */
class Checker {
  readonly findings = new Findings();
  /** By address and title. */
  readonly tables = new Set<string>();
  unchecked = 0;
  private readonly visited = new Set<string>();
  private readonly explored = new Set<string>();
  /** For each CPU, a name for its roots and its way of reading them. */
  private readonly spaces: Map<number, string>;

  constructor(
    private readonly machine: Machine,
    viewpoints: readonly Viewpoint[],
    private readonly rules: readonly Rule[],
  ) {
    const spaceOf = (viewpoint: Viewpoint) =>
      lookFrom(machine, viewpoint, () => this.graphsOf(viewpoint).map(nameOf).join());
    this.spaces = new Map(viewpoints.map((viewpoint) => [viewpoint.cpu, spaceOf(viewpoint)]));
  }

  *check(viewpoint: Viewpoint): Work<void> {
    const { machine, visited } = this;
    const { cpu, root } = viewpoint;
    const doubt = yield* doubtAboutShape(machine, root);
    if (doubt) return this.findings.add({ ...doubt, rule: ASSUMED_REGISTER, cpus: [cpu] }, []);
    const graphs = this.graphsOf(viewpoint);
    for (const graph of graphs) {
      if (!this.explored.has(nameOf(graph))) yield* graph.explore();
      if (graph.isTangled) return this.findings.add({ ...tangleIn(graph), cpus: [cpu] }, []);
      this.explored.add(nameOf(graph));
    }
    const essentials = essentialsFrom(machine, root);
    const inUse = essentials.filter(({ optional, register }) => !(optional && register));
    const pages = inUse.flatMap((essential) => pagesOf(essential, machine.mmu.pageSize));
    const needed = [
      ...new Map(pages.flatMap((va) => pathTo(machine, va)).map((entry) => [entry.pa, entry])).values(),
    ];
    const survey = yield* surveyOf(machine, { graphs, essentials, needed, root, visited });
    for (const { pa, title } of survey.tables) this.tables.add(`${pa} ${title}`);
    this.unchecked += survey.unchecked;
    const roots = pages.flatMap((va) => machine.mmu.tables.rootRegisters?.(va) ?? []);
    yield* this.applyRules(survey, cpu, [...needed.map(({ pa }) => pa), ...new Set(roots)]);
  }

  *compare({ cpu }: Viewpoint, files: readonly ElfFile[]): Work<void> {
    if (this.findings.list().some(({ rule }) => rule === ASSUMED_REGISTER || rule === TANGLED_TABLES)) return;
    for (const finding of yield* onceFetched(() => compareSections(this.machine, files)))
      this.findings.add({ ...finding, cpus: [cpu] }, []);
  }

  private *applyRules(survey: Survey, cpu: number, needed: readonly Culprit[]): Work<void> {
    const space = this.spaces.get(cpu);
    const sharers = [...this.spaces.keys()].filter((other) => this.spaces.get(other) === space);
    const misread = slippedRegisters(survey);
    for (const rule of this.rules) {
      const pause = { pause: `checking: ${rule.name}` };
      if (survey.sightings.length > 0) yield pause;
      for (const finding of rule.find(survey)) {
        if (misread.length > 0 && !finding.blame.some((culprit) => misread.includes(culprit))) continue;
        const isOfTables = !finding.symptom && !finding.isOfOneCpu && typeof finding.blame[0] === 'bigint';
        const cpus = isOfTables && space ? [...new Set([cpu, ...sharers])] : [cpu];
        this.findings.add({ ...finding, rule: rule.name, cpus }, needed);
        yield pause;
      }
    }
  }

  private graphsOf({ root }: Viewpoint): TableGraph[] {
    return graphsOf(this.machine, this.machine.mmu.tables.addressSpace(root), root !== undefined);
  }
}

/** Under a register that makes the CPU misread good tables, whatever else the rules see is a product of that. */
function slippedRegisters(survey: Survey): readonly Culprit[] {
  const slips = [...essentialUnreachable.find(survey)].filter(({ isInsight }) => isInsight);
  return slips.find(({ blame }) => blame.every((culprit) => typeof culprit === 'string'))?.blame ?? [];
}

function tangleIn({ tree }: TableGraph): Omit<RuleFinding, 'cpus'> {
  const message = `under ${tree.register.toUpperCase()}, ${TANGLE}`;
  return { rule: TANGLED_TABLES, severity: 'error', blame: [tree.register], message, remedy: TANGLE_REMEDY };
}

const nameOf = ({ tree }: TableGraph) => `${behaviourOf(tree)} ${tree.root}`;
