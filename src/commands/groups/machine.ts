import { Operands } from '../../arch/contract/operands.ts';
import { ARCHITECTURES } from '../../arch/index.ts';
import { COMMON_OPTIONS, Machine } from '../../arch/machine.ts';
import { bit, fits } from '../../core/bits.ts';
import { counted, hex } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import type { Arguments } from '../../language/arguments.ts';
import { decimalHint } from '../../language/doubts.ts';
import { readOperands } from '../../language/operands.ts';
import type { Token } from '../../language/tokens.ts';
import type { ActionCommand, Command, CommandGroup } from '../../session/command.ts';
import { report } from '../../task/output.ts';

/** A field or register of up to this many bits holds a size, an index or an identifier. */
const WIDEST_QUANTITY = 16;

const names = () => ARCHITECTURES.map(({ name }) => name);
const named = (wanted: string | undefined) => ARCHITECTURES.find(({ name }) => name === wanted);

const machine: Command = {
  name: 'machine',
  usage: 'NAME [key=value…]',
  summary: 'start a fresh machine, with its registers zero',
  details: [`NAME is one of ${names().join(', ')}. \`help NAME\` lists its options and registers.`],
  effect: 'setting',
  parse(args, { isFirstFormat }) {
    const architecture = named(args.choice('a machine', names()));
    const options = args.defer();
    return (session, { hasStep }) => {
      if (!architecture) return;
      const specs = [...COMMON_OPTIONS, ...architecture.options];
      const operands = readOperands(options(), specs, `machine ${architecture.name}`, session.machine);
      const former = isFirstFormat ? architecture.firstFormatOptions : undefined;
      const fresh = new Machine(
        architecture,
        Operands.of({ ...former, ...Object.fromEntries(operands.values) }),
      );
      if (hasStep) session.replaceMachineUnderProgram(fresh);
      else session.replaceMachine(fresh);
    };
  },
  complete(_session, [name]) {
    const options = named(name)?.options;
    return options ? [...COMMON_OPTIONS, ...options].map((spec) => `${spec.name}=`) : names();
  },
};

/** A register's name, which gdb users write with a `$`. */
export function registerName(args: Arguments): Token {
  const token = args.word('a register');
  return { ...token, text: token.text.replace(/^\$/, '') };
}

/** A value for a register: one of its symbols, or hex. */
export function registerValue(args: Arguments, name: Token, machine: Machine): bigint {
  const { spec, field } = args.blaming(name, () => machine.register(name.text));
  const symbol = spec.symbols?.[args.accept(Object.keys(spec.symbols)) ?? ''];
  if (symbol !== undefined) return symbol;
  const width = field ? field.high - field.low + 1 : spec.width;
  const text = args.upcoming;
  const value = (width <= WIDEST_QUANTITY ? args.quantity('a value') : args.hex('a value'))(machine);
  const asDecimal = fits(value, width) ? '' : decimalHint(text, bit(width) - 1n);
  if (asDecimal)
    throw args.error(
      name,
      `${hex(value)} does not fit in ${name.text}`,
      `it has ${counted(width, 'bit')}${asDecimal}`,
    );
  return value;
}

const set: Command = {
  name: 'set',
  usage: 'REG[.FIELD] VALUE',
  summary: "write a register or one of its fields, with the hardware's effect on the TLB",
  details: ['It never faults, and works in any order: `set cr3 0x1000`, `set cr0.pg 1`, `set priv s`.'],
  effect: 'edit',
  parse(args) {
    args.accept(['var', 'variable']);
    const pair = args.keyValue();
    const name = pair ? { ...pair.token, text: pair.key.replace(/^\$/, '') } : registerName(args);
    args.accept(['=']);
    if (!pair && args.done) args.word('a value');
    const rest = (pair?.value ?? args).defer();
    return ({ machine }) => {
      const words = rest();
      const start = rest().word('a value');
      const value = registerValue(words, name, machine);
      words.finish();
      args.blaming(start, () => machine.set(name.text, value));
    };
  },
  complete: (session, before) => (before.length === 0 ? session.machine.registerNames() : []),
};

const assume: Command = {
  name: 'assume',
  usage: 'REG VALUE | nothing',
  summary: 'as `set`, but the value is shown and treated as a guess',
  details: [
    'After `assume nothing`, a register that has not been set is unknown and not zero, as in a dump.',
  ],
  effect: 'edit',
  parse(args) {
    if (args.accept(['nothing'])) return ({ machine }) => machine.registers.markPartial();
    const name = registerName(args);
    const rest = args.defer();
    return ({ machine }) => {
      const words = rest();
      const value = registerValue(words, name, machine);
      words.finish();
      args.blaming(name, () => machine.set(name.text, value));
      machine.registers.markAssumed(machine.register(name.text).spec.name);
    };
  },
  complete: set.complete,
};

/** The record of a register or a field. */
export function registerRecord(machine: Machine, name: string) {
  const standing = machine.registers.standing(machine.register(name).spec.name);
  const value = standing === 'unknown' ? null : machine.get(name);
  return { type: 'register', name, value, assumed: standing === 'assumed' || undefined };
}

export const get: ActionCommand = {
  name: 'get',
  usage: 'REG[.FIELD]',
  summary: 'read a register or one of its fields',
  effect: 'look',
  parse(args) {
    const token = registerName(args);
    return ({ machine }) => {
      args.blaming(token, () => machine.register(token.text));
      const record = registerRecord(machine, token.text.toLowerCase());
      const { name, value, assumed } = record;
      const text =
        value === null ? `${name} is unknown` : `${name} = ${hex(value)}${assumed ? ' (assumed)' : ''}`;
      return [report(record, () => [text])];
    };
  },
  complete: set.complete,
};

const cpu: Command = {
  name: 'cpu',
  usage: 'N',
  summary: "switch to another CPU's registers, counting from 0; the TLB is emptied",
  effect: 'edit',
  isNavigation: true,
  parse(args) {
    const number = args.count('a CPU number');
    return ({ machine: { registers, mmu } }) => {
      const { cpuCount } = registers;
      if (number >= cpuCount) {
        throw new InputError(
          `there is no CPU ${number}`,
          `this machine has ${counted(cpuCount, 'CPU')}, numbered from 0`,
        );
      }
      if (number !== registers.cpu) mmu.tlb.drop();
      registers.select(number);
    };
  },
};

export const MACHINE_COMMANDS: CommandGroup = {
  title: 'Machine and registers',
  commands: [machine, set, assume, get, cpu],
};
