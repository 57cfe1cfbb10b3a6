import { basename } from 'node:path';
import type { AccessResult } from '../../../core/access.ts';
import { hex } from '../../../core/format.ts';
import { InputError } from '../../../core/input-error.ts';
import { detoursIn, noteAssertion, noteDeparture } from '../../../debugger/story.ts';
import type { Timeline } from '../../../debugger/timeline.ts';
import type { Arguments } from '../../../language/arguments.ts';
import { sizeInName, withWidths } from '../../../language/widths.ts';
import type { Command } from '../../../session/command.ts';
import { fixtureFolder } from '../../../sources/fixtures.ts';
import { report } from '../../../task/output.ts';
import { registerName, registerValue } from '../machine.ts';
import { type Comparison, departureText } from './departure.ts';

const shown = (value: bigint | undefined, missing = 'none') => (value === undefined ? missing : hex(value));
const faultOf = ({ ending }: AccessResult) => (ending.outcome === 'fault' ? ending.fault : undefined);

/** What can be asked about the last access, and the words that its answers can be. */
const PROPERTIES = new Map<string, { words?: readonly string[]; of(result: AccessResult): string }>([
  ['outcome', { words: ['ok', 'fault', 'unbacked'], of: ({ ending }) => ending.outcome }],
  ['tlb', { words: ['hit', 'miss', 'bypass'], of: ({ tlb }) => tlb }],
  ['entry', { words: ['stale', 'fresh'], of: ({ stale }) => (stale ? 'stale' : 'fresh') }],
  ['route', { words: ['selfmap', 'direct'], of: ({ selfMap }) => (selfMap ? 'selfmap' : 'direct') }],
  ['pa', { of: ({ ending }) => shown(ending.outcome === 'ok' ? ending.pa : undefined) }],
  ['value', { of: ({ value }) => shown(value) }],
  ['code', { of: (result) => shown(faultOf(result)?.code) }],
]);

const WORDS = [...PROPERTIES.values()].flatMap(({ words }) => words ?? []);

export const expect: Command = {
  name: 'expect',
  usage: 'CONDITION…',
  summary: 'assert on the last access, a register or memory; if it fails, the exit status is 1',
  details: [
    `On the last access: ${WORDS.join(', ')}, pa=PA, value=VALUE, fault=NAME, code=CODE, and reads=PA,PA… for the entries that it read, in order.`,
    'On the machine: REG=VALUE, `peek32 PA VALUE` (or another width), and `translate VA PA` or `translate VA unmapped`.',
    'For example `expect ok miss pa=0x72445000`, or `expect fault code=0x2 cr2=0x400000`.',
    'In a program it only remarks on a difference, and does not fail, after an access or an edit of your own: one made in the interface, or in any way during a bundled lesson.',
  ],
  effect: 'look',
  isAssertion: true,
  parse(args, { directory }) {
    if (args.done) args.word('a condition');
    const conditions = args.defer();
    /** The access whose difference was told before this line's turn came. */
    let told: AccessResult | undefined;
    return function* (session, { hasStep, isAhead, statement }) {
      const inProgram = hasStep || isAhead;
      const { timeline } = session;
      // A program asks about its own access, although the user may have tried another meanwhile.
      const access = (inProgram ? timeline.lastOfProgram : undefined) ?? timeline.last;
      const words = conditions();
      const comparisons: Comparison[] = [];
      while (!words.done) comparisons.push(compare(words, timeline, access));
      const unmet = comparisons.filter((each) => each.expected !== each.actual);
      const [first] = unmet;
      const isLesson = first && directory === fixtureFolder();
      const detours =
        first && inProgram ? detoursIn(timeline).filter((line) => isLesson || line.isExperiment) : [];
      const isExcused = first !== undefined && detours.length > 0;
      if (hasStep) noteAssertion(statement, !first || isExcused);
      if (isExcused && (isAhead || !told || told !== access)) {
        const lesson = isLesson ? basename(args.location.file, '.mmu') : undefined;
        noteDeparture(timeline, departureText(detours, first, lesson));
      }
      told = isAhead && isExcused ? access : undefined;
      if (isExcused || isAhead) return;
      for (const { subject, expected, actual } of unmet) {
        session.fail();
        const { file, line } = args.location;
        yield report({ type: 'expectation', subject, expected, actual, file, line });
        yield {
          kind: 'notice',
          failure: true,
          text: `${file}:${line}: expect failed: ${subject} is ${actual}, not ${expected}`,
        };
      }
    };
  },
  complete: () => [...WORDS, 'pa=', 'value=', 'fault=', 'code=', 'reads=', 'peek32', 'translate'],
};

function compare(args: Arguments, timeline: Timeline, access: AccessResult | undefined): Comparison {
  const { machine } = timeline;
  const word = args.accept(WORDS);
  const owner = [...PROPERTIES].find(([, { words }]) => word && words?.includes(word));
  if (word && owner)
    return { subject: `the ${owner[0]}`, expected: word, actual: owner[1].of(required(access)) };

  const peek = args.accept(withWidths('peek'));
  if (peek) {
    const pa = args.hex('a physical address')(machine);
    const actual = shown(machine.memory.read(pa, sizeInName(peek)), 'absent');
    return {
      subject: `memory at ${hex(pa)}`,
      expected: hex(afterEquals(args).hex('a value')(machine)),
      actual,
    };
  }
  if (args.accept(['translate'])) {
    const va = args.va()(machine);
    const expected = afterEquals(args).accept(['unmapped']) ?? hex(args.hex('a physical address')(machine));
    return {
      subject: `the translation of ${hex(va)}`,
      expected,
      actual: shown(machine.mmu.tables.probe(va), 'unmapped'),
    };
  }

  const pair = args.keyValue();
  const name = pair ? { ...pair.token, text: pair.key.replace(/^\$/, '') } : registerName(args);
  const value = pair?.value ?? afterEquals(args);
  const key = name.text.toLowerCase();
  const property = PROPERTIES.get(key);
  if (property) {
    const expected = property.words
      ? value.choice(`a value for ${key}`, property.words)
      : hex(value.hex('a value')(machine));
    return { subject: `the ${key}`, expected, actual: property.of(required(access)) };
  }
  if (key === 'fault') {
    return {
      subject: 'the fault',
      expected: value.word('a name').text.toLowerCase(),
      actual: faultOf(required(access))?.name ?? 'none',
    };
  }
  if (key === 'reads') return compareReads(value, timeline, required(access));
  if (!machine.findRegister(key))
    throw args.error(
      name,
      `"${name.text}" is neither a condition nor a register`,
      '`help expect` lists the conditions',
    );
  return { subject: key, expected: hex(registerValue(value, name, machine)), actual: hex(machine.get(key)) };
}

function compareReads(list: Arguments, timeline: Timeline, result: AccessResult): Comparison {
  const expected = list
    .items('a list of physical addresses')
    .map((item) => hex(item.hex('a physical address')(timeline.machine)));
  const actual = timeline.stepsOf(result).flatMap(({ event }) => (event.entry ? hex(event.entry.pa) : []));
  return {
    subject: 'the list of entries read',
    expected: expected.join(','),
    actual: actual.join(',') || 'empty',
  };
}

function afterEquals(args: Arguments): Arguments {
  args.accept(['=', '==']);
  return args;
}

function required(result: AccessResult | undefined): AccessResult {
  if (result) return result;
  throw new InputError('no access has finished yet', 'make one with `read`, `write` or `fetch`');
}
