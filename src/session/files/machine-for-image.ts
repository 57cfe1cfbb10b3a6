import type { Architecture } from '../../arch/contract/architecture.ts';
import type { CpuStates } from '../../arch/contract/cpu-states.ts';
import { Operands, type OperandValue } from '../../arch/contract/operands.ts';
import { COMMON_OPTIONS, MAX_CPUS, Machine } from '../../arch/machine.ts';
import { partsWithin } from '../../core/address.ts';
import type { Image } from '../../sources/images/image.ts';

/** A new machine, unless the image can be added to the present one. What the image does not say is carried over. */
export function machineFor(
  current: Machine,
  { state, isWholeMachine }: Pick<Image, 'state' | 'isWholeMachine'>,
): Machine | undefined {
  const architecture = state?.architecture ?? current.architecture;
  const cpus = Math.min(state?.cpus.length ?? 0, MAX_CPUS);
  const hasMemory = current.memory.occupiedRanges().length > 0;
  // Default RAM would show what the image lacks as zeros.
  const dropsRam =
    isWholeMachine ||
    (!hasMemory && (current.options.value('ram') === undefined || architecture !== current.architecture));
  if (!dropsRam && architecture === current.architecture && cpus <= current.registers.cpuCount)
    return undefined;

  const cpuCount =
    isWholeMachine || architecture !== current.architecture
      ? cpus
      : Math.max(cpus, current.registers.cpuCount);
  const noRam = dropsRam || architecture !== current.architecture ? { ram: 0n, 'ram-base': undefined } : {};
  const options = {
    ...state?.options,
    ...optionsFor(architecture, current),
    ...noRam,
    cpus: cpuCount > 1 ? BigInt(cpuCount) : undefined,
  };
  const machine = new Machine(architecture, Operands.of(options));
  if (!isWholeMachine) carryOver(current, machine);
  return machine;
}

/** The same registers and memory, without the history. `implied` yields to the machine's own options. */
export function copyOf(current: Machine, implied: CpuStates['options']): Machine {
  const options = Operands.of({ ...implied, ...optionsFor(current.architecture, current) });
  const machine = new Machine(current.architecture, options);
  machine.memory.backing.addRam(current.memory.backing.ram);
  carryOver(current, machine);
  return machine;
}

function optionsFor(architecture: Architecture, current: Machine): Record<string, OperandValue> {
  const names = [...COMMON_OPTIONS, ...architecture.options].map(({ name }) => name);
  return Object.fromEntries([...current.options.values].filter(([name]) => names.includes(name)));
}

function carryOver(from: Machine, to: Machine): void {
  const edits = from.memory.editedRanges().flatMap((block) => partsWithin(from.memory.backing.ranges, block));
  to.memory.backing.addRam(edits);
  for (const source of from.memory.backing.sources) to.memory.addSource(source);
  for (const { start, end } of edits)
    to.memory.writeBytes(start, from.memory.readBytes(start, Number(end - start)));
  if (from.architecture !== to.architecture) return;
  if (from.registers.isPartial) to.registers.markPartial();
  to.registers.select(from.registers.cpu);
  for (let cpu = 0; cpu < from.registers.cpuCount; cpu++) {
    const values = from.registers.allKnown(cpu);
    to.registers.setAll(values, cpu);
    for (const name of Object.keys(values))
      if (from.registers.isAssumed(name, cpu)) to.registers.markAssumed(name, cpu);
  }
}
