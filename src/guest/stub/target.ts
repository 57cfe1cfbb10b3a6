// What the stub says about its CPUs: their architecture and their registers' numbers.
import type { Connection } from './connection.ts';
import type { Custody } from './custody.ts';
import { protocolError, unescaped } from './packets.ts';

/** QEMU cuts a longer request short. */
const CHUNK = 0x7f0;
/** Asked for before it is known how many there are, to save round trips. */
const AHEAD = 32;
const MAX_BATCHES = 32;
const MAX_INCLUDES = 32;

export const IP_NAMES = ['pc', 'rip', 'eip'];

interface Description {
  readonly architecture: string;
  readonly registerNumbers: ReadonlyMap<string, number>;
  /** The registers that the reply to `g` starts with, and their bytes in it. */
  readonly leading: ReadonlyMap<string, { readonly start: number; readonly end: number }>;
}

export interface TargetCpu extends Description {
  /** Its id as the stub spells it: `01`, or in multiprocess mode `p01.01`. */
  readonly thread: string;
}

/** The CPUs of every cluster. Each cluster has a description of its own. */
export async function readCpus(custody: Custody): Promise<TargetCpu[]> {
  const { connection } = custody;
  const [description, threads, listing] = await Promise.all([
    readDescription(connection),
    readThreads(connection),
    connection.monitor('info cpus'),
  ]);
  if ((listing.match(/CPU #/g)?.length ?? 0) <= threads.length)
    return threads.map((thread) => ({ ...description, thread }));

  await custody.attachAllProcesses();
  const descriptions = new Map<string | undefined, Promise<Description>>();
  const cpus = (await readThreads(connection)).map(async (thread) => {
    const [process] = thread.split('.');
    const ofProcess = descriptions.get(process) ?? readDescription(connection, thread);
    descriptions.set(process, ofProcess);
    return { ...(await ofProcess), thread };
  });
  return Promise.all(cpus);
}

/** Reading `target.xml` is also what makes the stub answer `p`. */
async function readDescription(connection: Connection, thread?: string): Promise<Description> {
  const description = await readDocument(connection, 'target.xml', thread);
  const names = [...description.matchAll(/<xi:include href="([\w.-]+)"/g)]
    .map(([, name = '']) => name)
    .slice(0, MAX_INCLUDES);
  const included = await Promise.all(names.map((name) => readDocument(connection, name, thread)));
  const architecture = /<architecture>([^<]*)</.exec(description)?.[1] ?? 'unknown';
  const features = [description, ...included].map(registersIn);
  return {
    architecture,
    registerNumbers: numbersOf(features.flat()),
    leading: leadingOf(features.find(({ length }) => length > 0) ?? []),
  };
}

/** Sends batches of requests until a reply starts with `l`, and returns the payloads up to there. */
async function readList(
  connection: Connection,
  what: string,
  request: (index: number) => string,
  thread?: string,
): Promise<string[]> {
  const payloads: string[] = [];
  for (let batch = 0; batch < MAX_BATCHES; batch++) {
    const [, ...replies] = await Promise.all([
      thread && connection.request(`Hg${thread}`),
      ...Array.from({ length: AHEAD }, (_, index) => connection.request(request(batch * AHEAD + index))),
    ]);
    for (const reply of replies) {
      if (!/^[ml]/.test(reply)) throw protocolError(`it does not give ${what}`);
      payloads.push(reply.slice(1));
      if (reply.startsWith('l')) return payloads;
    }
  }
  throw protocolError(`${what} has no end`);
}

async function readDocument(connection: Connection, name: string, thread?: string): Promise<string> {
  const chunks = await readList(
    connection,
    name,
    (index) => `qXfer:features:read:${name}:${(index * CHUNK).toString(16)},${CHUNK.toString(16)}`,
    thread,
  );
  return unescaped(chunks.join(''));
}

async function readThreads(connection: Connection): Promise<string[]> {
  const replies = await readList(connection, 'a list of its CPUs', (index) =>
    index === 0 ? 'qfThreadInfo' : 'qsThreadInfo',
  );
  const threads = replies.flatMap((reply) => reply.split(',')).filter((id) => /^p?[\da-f.]+$/.test(id));
  if (threads.length === 0) throw protocolError('it has no CPUs');
  return threads.slice(0, AHEAD * MAX_BATCHES);
}

interface Register {
  readonly name: string;
  readonly size: number;
  /** It restarts the count. */
  readonly number: number | undefined;
}

/** The x86 files have `<reg>` elements in comments, which do not count. */
function registersIn(xml: string): Register[] {
  return [...xml.replace(/<!--.*?(?:-->|$)/gs, '').matchAll(/<reg\s([^<>]*)>/g)].map(
    ([, attributes = '']) => {
      const number = /\bregnum="(\d{1,6})"/.exec(attributes)?.[1];
      return {
        name: /\bname="([^"]*)"/.exec(attributes)?.[1] ?? '',
        size: Number(/\bbitsize="(\d+)"/.exec(attributes)?.[1] ?? 0) / 8,
        number: number === undefined ? undefined : Number(number),
      };
    },
  );
}

/** Up to the program counter, which ends the general registers of every machine. Those after it may be missing or of another size. */
function leadingOf(core: readonly Register[]): Description['leading'] {
  const places = new Map<string, { start: number; end: number }>();
  let start = 0;
  for (const [index, { name, size, number = index }] of core.entries()) {
    if (!size || number !== index) break;
    places.set(name, { start, end: start + size });
    start += size;
    if (IP_NAMES.includes(name)) break;
  }
  return places;
}

function numbersOf(registers: readonly Register[]): Map<string, number> {
  const numbers = new Map<string, number>();
  let next = 0;
  for (const { name, number = next } of registers) {
    if (!numbers.has(name)) numbers.set(name, number);
    next = number + 1;
  }
  return numbers;
}
