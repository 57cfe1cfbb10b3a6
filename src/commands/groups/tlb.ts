import type { Instruction } from '../../arch/contract/architecture.ts';
import type { OperandSpec } from '../../arch/contract/operands.ts';
import { ARCHITECTURES } from '../../arch/index.ts';
import { listed } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';
import { TLB_COUNTERS } from '../../core/tlb.ts';
import { readOperands } from '../../language/operands.ts';
import type { Command, CommandGroup } from '../../session/command.ts';
import { trace } from './trace.ts';

const invlpg: Command = {
  name: 'invlpg',
  aliases: ['tlbflsh'],
  usage: 'VA',
  summary: 'drop one page from the TLB, a large one whole',
  effect: 'edit',
  parse(args) {
    const va = args.va();
    return ({ machine }) => machine.mmu.invalidate(va(machine));
  },
};

const flush: Command = {
  name: 'flush',
  usage: '',
  summary: 'drop every TLB entry, global ones too',
  effect: 'edit',
  parse: () => (session) => session.machine.mmu.tlb.drop(),
};

const MAX_COUNT = BigInt(Number.MAX_SAFE_INTEGER);
const AGE_OPERAND: OperandSpec = {
  name: 'age',
  kind: 'count',
  max: MAX_COUNT,
  summary: "the TLB's clock at its last use",
};

const tlbload: Command = {
  name: 'tlbload',
  usage: 'key=value…',
  summary: 'load a TLB entry by hand',
  details: ['Most machines take va= pa= rights=rwxu; `help MACHINE` lists its operands.'],
  effect: 'edit',
  parse(args) {
    const words = args.defer();
    return ({ machine }) => {
      const { name, tlbOperands } = machine.architecture;
      const operands = readOperands(words(), [...tlbOperands, AGE_OPERAND], `tlbload on ${name}`, machine);
      const slot = machine.mmu.storage.loadTlb(operands);
      const age = operands.count(AGE_OPERAND.name);
      if (age !== undefined) machine.mmu.tlb.setAge(slot, age);
    };
  },
  complete: ({ machine }) => machine.architecture.tlbOperands.map(({ name }) => `${name}=`),
};

const COUNTER_OPERANDS = TLB_COUNTERS.map(
  (name): OperandSpec => ({ name, kind: 'count', max: MAX_COUNT, summary: name }),
);

const counters: Command = {
  name: 'counters',
  usage: '[key=value…]',
  summary: "set the TLB's counters; with no arguments, zero its hits, misses and evictions",
  details: [
    'A saved state also sets clock=, which orders the entries, and draws=, the place in the random sequence.',
  ],
  effect: 'edit',
  parse(args) {
    const words = args.defer();
    return ({ machine }) => {
      const operands = readOperands(words(), COUNTER_OPERANDS, 'counters', machine);
      const names =
        operands.values.size > 0
          ? TLB_COUNTERS.filter((name) => operands.values.has(name))
          : TLB_COUNTERS.slice(0, 3);
      for (const name of names) machine.mmu.tlb.setCounter(name, operands.count(name) ?? 0);
    };
  },
};

function instructionCommand(instruction: Instruction): Command {
  const { name, usage, summary } = instruction;
  const owners = listed(
    ARCHITECTURES.filter(({ instructions }) => instructions.includes(instruction)).map((owner) => owner.name),
  );
  return {
    name,
    usage,
    summary: `${owners}: ${summary}`,
    effect: 'edit',
    parse(args) {
      const words = args.defer();
      return ({ machine }) => {
        const { architecture, mmu } = machine;
        if (!architecture.instructions.includes(instruction)) {
          const own = [...architecture.instructions, invlpg, flush, tlbload].map((command) => command.name);
          throw new InputError(
            `${name} is an instruction of ${owners}, and this machine is ${architecture.name}`,
            `here the TLB is managed with ${listed(own)}`,
          );
        }
        const operands = words();
        instruction.run(mmu, {
          get done() {
            return operands.done;
          },
          accept: (choices) => operands.accept(choices),
          choice: (what, choices) => operands.choice(what, choices),
          count: (what, max) => operands.count(what, max),
          address: (what) => operands.va(what)(machine),
        });
        operands.finish();
      };
    },
  };
}

const INSTRUCTIONS = [...new Set(ARCHITECTURES.flatMap(({ instructions }) => instructions))];

export const TLB_COMMANDS: CommandGroup = {
  title: 'The TLB',
  commands: [invlpg, flush, tlbload, counters, trace, ...INSTRUCTIONS.map(instructionCommand)],
};
