import { pathTo } from '../../../analysis/path.ts';
import { nestingOf } from '../../../analysis/stages/nesting.ts';
import type { Machine } from '../../../arch/machine.ts';
import { selfMapAddresses, selfMapWindows, windowsAtSlot } from '../../../arch/radix/self-map.ts';
import type { Va } from '../../../core/address.ts';
import { fits } from '../../../core/bits.ts';
import { type Field, getField, isFlag, meaningOf } from '../../../core/field.ts';
import { hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import type { TableFormat } from '../../../core/table-format.ts';
import type { Arguments } from '../../../language/arguments.ts';
import type { Command } from '../../../session/command.ts';
import type { Session } from '../../../session/session.ts';
import { type Report, report } from '../../../task/output.ts';
import { columns, wrapped } from '../../../text/columns.ts';
import { nestedAddressReport } from '../../../text/nested-translation.ts';
import { registerName, registerValue } from '../machine.ts';

export const decode: Command = {
  name: 'decode',
  usage: 'VA [slot=N] | entry VALUE [LEVEL] | REG [VALUE] | fault CODE',
  summary: 'break down an address, an entry, a register or a fault code',
  details: [
    "For an address it gives the entries on the way and, where the root has a recursive entry, their self-map addresses, as WinDbg's !pte does. With slot=N it works those out for a recursive entry in that slot.",
    'LEVEL is the name of a table or of its entries, such as PD or PDE, and may stand in place of the word `entry`. Alone, `decode` takes the address of the last access.',
  ],
  effect: 'look',
  parse(args) {
    const words = args.defer();
    return (session) => {
      const rest = words();
      const result = decodeNext(rest, session);
      rest.finish();
      return [result];
    };
  },
  complete: ({ machine }, before) =>
    before.length === 0 ? ['entry', 'fault', ...machine.registers.specs.map(({ name }) => name)] : [],
};

function decodeNext(args: Arguments, { machine, timeline }: Session): Report {
  const { formats } = machine.mmu.display;
  const formatNamed = (word: string) =>
    formats.find(({ name, entryName }) => [name, entryName].some((each) => each.toLowerCase() === word));
  if (args.done && timeline.last) return decodeAddress(machine, timeline.last.request.va);
  if (args.accept(['fault', 'code', 'error'])) {
    const value = args.hex('a fault code')(machine);
    const meaning = machine.architecture.explainCode(value);
    return report({ type: 'decoded', what: 'fault', value, meaning }, () => [
      `fault code ${hex(value)}: ${meaning}`,
    ]);
  }
  const leading = formatNamed(args.upcoming);
  if (leading || args.upcoming === 'entry' || args.upcoming === 'pte') {
    args.word('');
    const value = args.hex('an entry')(machine);
    const level = args.done
      ? undefined
      : args.choice(
          'a level',
          formats.flatMap(({ name, entryName }) => [name, entryName]).map((word) => word.toLowerCase()),
        );
    return decodeEntry(
      machine,
      (level ? formatNamed(level) : leading) ?? formats.at(-1) ?? machine.mmu.display.encoding.format,
      value,
    );
  }
  if (machine.findRegister(args.upcoming)) {
    const name = registerName(args);
    const { spec } = machine.register(name.text);
    const value = args.done ? machine.registers.get(spec.name) : registerValue(args, name, machine);
    if (!fits(value, spec.width))
      throw new InputError(`${hex(value)} does not fit in ${spec.name}`, `it has ${spec.width} bits`);
    const heading = `${spec.name} ${hex(value)}: ${spec.summary}`;
    const readings = machine.architecture.explainRegister?.(machine, spec.name, value) ?? [];
    if (readings.length === 0) return fieldsReport('register', heading, value, spec.fields ?? []);
    const record = { type: 'decoded', what: 'register', value, meaning: heading, fields: [], readings };
    return report(record, () => [heading, ...readings.map((reading) => `  ${reading}`)]);
  }
  args.accept(['va', 'address']);
  const va = args.va('something to decode')(machine);
  const slot = args.option('slot')?.count('a slot', (formats.at(-1)?.count ?? 1) - 1);
  return decodeAddress(machine, va, slot);
}

function decodeEntry({ mmu }: Machine, format: TableFormat, value: bigint): Report {
  if (!fits(value, format.entrySize * 8)) {
    throw new InputError(
      `${hex(value)} does not fit in a ${format.entrySize}-byte entry`,
      `set the registers to the mode that it comes from; this one is ${mmu.display.mode}`,
    );
  }
  const { summary, memoryType } = format.explain(value);
  const fields = fieldsReport(
    'entry',
    `${format.entryName} ${hex(value)}: ${summary}`,
    value,
    format.fields(value),
  );
  return memoryType && fields.record
    ? report({ ...fields.record, memoryType }, () => [...fields.text(), `  memory type: ${memoryType}`])
    : fields;
}

function fieldsReport(what: string, heading: string, value: bigint, specs: readonly Field[]): Report {
  const fields = specs.map((field) => ({
    name: field.name,
    bits: isFlag(field) ? `${field.low}` : `${field.high}:${field.low}`,
    value: getField(value, field),
    meaning: meaningOf(value, field) ?? '',
  }));
  const rows = fields.map((field) => [
    '',
    field.bits,
    field.name,
    field.value < 10n ? String(field.value) : hex(field.value),
    field.meaning,
  ]);
  return report({ type: 'decoded', what, value, meaning: heading, fields }, () => [
    heading,
    ...columns(rows),
  ]);
}

function decodeAddress(machine: Machine, va: Va, slot?: number): Report {
  const { mmu, memory } = machine;
  const tree = nestingOf(machine) ? undefined : mmu.tables.treeOf?.(va);
  const windows = !tree ? [] : slot === undefined ? selfMapWindows(tree, memory) : windowsAtSlot(tree, slot);
  const selfMap = new Map(
    tree ? [...selfMapAddresses(tree, windows, va)].map(([level, address]) => [level.name, address]) : [],
  );
  const path = pathTo(machine, va);
  const parts = mmu.display.split(va).map(({ name, value }) => {
    const entry = path.find(({ level }) => level.name === name);
    const meaning = entry?.level.explain(entry.value).summary;
    return {
      name,
      index: Number(value),
      pa: entry?.pa,
      entry: entry?.value,
      meaning,
      selfMap: selfMap.get(name),
    };
  });
  const [pa, nested] = [mmu.tables.probe(va) ?? null, nestingOf(machine)];
  if (nested) return nestedAddressReport(machine, nested, va, parts);
  const rows = parts.map((part) => [
    '',
    part.name,
    part.name === 'offset' ? hex(part.index) : String(part.index),
    part.pa === undefined ? '' : `at ${hex(part.pa)}`,
    part.entry === undefined ? '' : `holds ${hex(part.entry)}`,
    part.meaning ?? '',
  ]);
  const mirrors = parts.flatMap((part) =>
    part.selfMap === undefined ? [] : [['', `${part.name} entry`, hex(part.selfMap)]],
  );
  return report({ type: 'decoded', what: 'address', value: va, pa, parts }, () => [
    `${hex(va)} → ${pa === null ? 'unmapped' : hex(pa)} (${mmu.display.mode})`,
    ...columns(rows),
    ...(tree?.refusal && pa === null ? wrapped(tree.refusal.text, '  no walk: ') : []),
    ...(mirrors.length > 0 ? ['self-map addresses:', ...columns(mirrors)] : []),
  ]);
}
