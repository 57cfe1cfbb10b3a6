// Under a wrong guess at the shape of the walk, good tables are garbage and every finding is false.

import type { Essential } from '../arch/contract/essential.ts';
import type { Finding } from '../arch/contract/rule.ts';
import type { Machine } from '../arch/machine.ts';
import type { Pa } from '../core/address.ts';
import { hex } from '../core/format.ts';
import { graphsOf } from './address-space.ts';
import { looksLikeLeftover } from './leftover.ts';
import { isMisaligned } from './roots/tally.ts';
import type { GraphEntry, TableGraph } from './table-graph.ts';
import { essentialsFrom } from './viewpoint.ts';
import type { Work } from './work.ts';

export const ASSUMED_REGISTER = 'assumed-register';
const TABLES_SAMPLED = 24;

/** The one finding to give in place of all others, if an assumed register shapes the walk and the tables look wrong under it. */
export function* doubtAboutShape(machine: Machine, root?: Pa): Work<Finding | undefined> {
  const { registers, journal } = machine;
  const shape = machine.architecture.shape?.(machine);
  if (!shape || !registers.isAssumed(shape.register)) return undefined;
  const graphs = () => graphsOf(machine, machine.mmu.tables.addressSpace(root), root !== undefined);
  const essentials = essentialsFrom(machine, root).filter(({ optional }) => !optional);
  const mapsEssentials = () => essentials.every((essential) => isMapped(machine, essential));
  const fits = () => mapsEssentials() && graphs().every((graph) => looksSound(machine, graph));
  if (graphs().length === 0 || fits()) return undefined;

  const { register } = shape;
  const assumed = registers.get(register);
  const doubt = `${register.toUpperCase()} was not recorded, and the tables make no sense under the assumed ${hex(assumed)}, so they were not checked`;
  const finding = { severity: 'warning', blame: [register] } as const;
  for (const { value, meaning } of shape.alternatives(assumed)) {
    yield { pause: `trying other values of ${register}` };
    const isBetter = journal.tryOut(() => {
      registers.set(register, value);
      return graphs().length > 0 && fits();
    });
    if (!isBetter) continue;
    const remedy = `\`set ${register} ${hex(value)}\`, or better its real value, and \`check\` again`;
    return { ...finding, message: `${doubt}; they do with ${meaning}`, remedy };
  }
  if (!shape.isGuessedBlindly || (essentials.length > 0 && mapsEssentials())) return undefined;
  return {
    ...finding,
    message: doubt,
    remedy: `\`set ${register} VALUE\` with its real value, and \`check\` again`,
  };
}

function isMapped({ mmu }: Machine, { va }: Essential): boolean {
  return mmu.tables.probe(va) !== undefined;
}

function isAmiss({ decoded, level, value }: GraphEntry): boolean {
  return decoded.kind === 'leaf' ? isMisaligned(value, level) : decoded.kind === 'invalid';
}

/** Whether the first few tables hold only what the hardware accepts, and lead to a page if they lead anywhere. */
function looksSound({ memory, hasPartialMemory }: Machine, graph: TableGraph): boolean {
  const pending = [graph.root];
  let [hasLeaf, hasEmptyTable] = [false, false];
  for (let sampled = 0; sampled < TABLES_SAMPLED; sampled++) {
    const table = pending.pop();
    if (!table) break;
    if (table.missing && !hasPartialMemory && table !== graph.root) return false;
    const entries = graph.entries(table);
    if (entries.some(isAmiss) || looksLikeLeftover(entries, memory)) return false;
    hasLeaf ||= entries.some(({ decoded }) => decoded.kind === 'leaf');
    hasEmptyTable ||= entries.length === 0 && !table.missing && table !== graph.root;
    pending.push(...entries.flatMap(({ child, turnsBack }) => (child && !turnsBack ? child : [])).reverse());
  }
  return hasLeaf || !hasEmptyTable;
}
