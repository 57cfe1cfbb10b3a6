import { requireRoot } from '../../analysis/missing-root.ts';
import { inGuest, nestingOf } from '../../analysis/stages/nesting.ts';
import type { Machine } from '../../arch/machine.ts';
import { ACCESS_KINDS, type AccessRequest } from '../../core/access.ts';
import { hex, padHex } from '../../core/format.ts';
import type { Arguments } from '../../language/arguments.ts';
import type { Expression } from '../../language/expression.ts';
import { sizeInName, withWidths } from '../../language/widths.ts';
import type { Command, CommandGroup } from '../../session/command.ts';
import { report } from '../../task/output.ts';
import { nestedTranslationReport } from '../../text/nested-translation.ts';
import { STAGE_DETAIL, stageIn } from './stage-option.ts';

/** The address of an access. With translation off, an access needs no root. */
function target(args: Arguments, what = 'a virtual address'): Expression {
  return args.hex(what, 64, (va, machine) => {
    machine.checkVa(va);
    // A paste that leaves the root out does not say that translation is off.
    if (machine.mmu.tables.addressSpace().kind !== 'none' || machine.hasPartialMemory)
      requireRoot(machine, va);
  });
}

/** `VA [read|write|fetch]`. */
function parseProbe(args: Arguments): (machine: Machine) => AccessRequest {
  const va = target(args);
  const kind = args.done ? 'read' : args.choice('a kind of access', ACCESS_KINDS);
  return (machine) => machine.plainRequest(kind, va(machine));
}

const read: Command = {
  name: 'read',
  aliases: withWidths('read'),
  usage: 'VA',
  summary: 'load 32 bits through the MMU',
  effect: 'access',
  parse(args) {
    const [size, va] = [sizeInName(args.name.text), target(args)];
    return (machine) => ({ first: { kind: 'read', va: va(machine), size } });
  },
};

const write: Command = {
  name: 'write',
  aliases: withWidths('write'),
  usage: 'VA VALUE',
  summary: 'store 32 bits through the MMU',
  effect: 'access',
  parse(args) {
    const size = sizeInName(args.name.text);
    const [va, value] = [target(args), args.hex('a value', size * 8)];
    return (machine) => ({ first: { kind: 'write', va: va(machine), size, value: value(machine) } });
  },
};

const fetch: Command = {
  name: 'fetch',
  usage: 'VA',
  summary: 'fetch the smallest instruction through the MMU',
  effect: 'access',
  parse(args) {
    const va = target(args);
    return (machine) => ({ first: machine.plainRequest('fetch', va(machine)) });
  },
};

const walk: Command = {
  name: 'walk',
  usage: 'VA [read|write|fetch]',
  summary: 'start an access, and pause before its first step',
  details: ['Its write stores what is there already.'],
  effect: 'access',
  pauses: true,
  parse(args) {
    const request = parseProbe(args);
    return (machine) => ({ first: request(machine) });
  },
  complete: (_session, before) => (before.length === 1 ? ACCESS_KINDS : []),
};

const sweep: Command = {
  name: 'sweep',
  usage: 'START END [STRIDE]',
  summary: 'read once every STRIDE bytes (a page), with END excluded',
  effect: 'access',
  parse(args) {
    const [start, stop] = [target(args, 'a start'), args.end('an end')];
    const givenStride = args.done ? undefined : args.size('a stride', undefined, 1n);
    return (machine) => {
      const [va, end, stride] = [start(machine), stop(machine), givenStride ?? machine.mmu.pageSize];
      if (end <= va)
        throw args.error(
          args.name,
          `the sweep from ${hex(va)} to ${hex(end)} is empty`,
          'the end is excluded, and must be above the start',
        );
      args.blaming(args.name, () => machine.checkVa(end - 1n));
      return { first: { kind: 'read', va, size: (va | stride) % 4n === 0n ? 4 : 1 }, sweep: { end, stride } };
    };
  },
};

const translate: Command = {
  name: 'translate',
  usage: 'VA [stage=1|2]',
  summary: 'where the tables send an address, whatever its rights; changes nothing',
  details: [STAGE_DETAIL],
  effect: 'look',
  parse(args) {
    const address = args.hex('a virtual address', 64, (va, machine) => stage === 2 || machine.checkVa(va));
    const stage = stageIn(args.option('stage'));
    return ({ machine }) => {
      const va = address(machine);
      if (stage || nestingOf(machine))
        return [inGuest(machine, (nested) => nestedTranslationReport(machine, nested, va, stage))];
      requireRoot(machine, va);
      const pa = machine.mmu.tables.probe(va) ?? null;
      const unbacked = pa === null && machine.rehearseAfresh('read', va).ending.outcome === 'unbacked';
      const answer =
        pa !== null ? padHex(pa) : unbacked ? 'unknown: a table on the way is outside memory' : 'unmapped';
      return [
        report({ type: 'translation', va, pa, unbacked: unbacked || undefined }, () => [
          `${padHex(va)} → ${answer}`,
        ]),
      ];
    };
  },
};

export const ACCESS_COMMANDS: CommandGroup = {
  title: 'Accesses',
  commands: [read, write, fetch, walk, sweep, translate],
};
