import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { Journal } from '../../src/core/journal.ts';
import { Tlb } from '../../src/core/tlb.ts';
import { TraceLines } from '../../src/sources/traces/trace-lines.ts';
import { missCurve } from '../../src/text/miss-curve.ts';
import { Debugger, last } from '../support/session.ts';

const folder = mkdtempSync(join(tmpdir(), 'mmudbg-trace-'));
afterAll(() => rmSync(folder, { recursive: true }));

function tracing(content) {
  writeFileSync(join(folder, 'trace'), content);
  return `trace ${join(folder, 'trace')}`;
}

let seed = 7;
const random = (below) => {
  seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
  return (seed >>> 8) % below;
};
const ACCESSES = Array.from({ length: 1200 }, () => ({
  va: [0n, 0xffff_8000_ffff_ff00n][random(2)] + BigInt(random(2 ** (5 + random(9)))),
  size: 1 + random(random(8) ? 8 : 100),
}));
const LACKEY = ACCESSES.map(({ va, size }) => ` ${'ILSM'[size % 4]} ${va.toString(16)},${size}\n`).join('');

function missesInModel(geometry, page) {
  const tlb = new Tlb(new Journal(), geometry);
  return ACCESSES.filter(({ va, size }) => {
    const before = tlb.counter('misses');
    for (let at = va & -page; at < va + BigInt(size); at += page) {
      const slot = tlb.find(at, 0);
      if (slot >= 0) tlb.countHit(slot);
      else {
        tlb.countMiss();
        tlb.insert({ va: at, size: page, asid: 0, global: false });
      }
    }
    return tlb.counter('misses') > before;
  }).length;
}

test.each(
  ['lru', 'fifo', 'random'].flatMap((policy) =>
    ['tlb=12', 'tlb=16 ways=4', 'tlb=9 ways=3'].map((tlb) => [tlb, policy]),
  ),
)('each point of the curve is what the model TLB gives: %s %s', async (tlb, policy) => {
  const { curve, accesses, hits, misses, entries } = await last(
    `machine toy ${tlb} policy=${policy}`,
    tracing(LACKEY),
  );
  expect([accesses, hits + misses]).toEqual([1200, 1200]);
  expect(curve.find((point) => point.entries === entries)).toMatchObject({ misses, pageSize: '0x20' });
  expect(curve.at(-1).pageSize).toBe('0x400');
  for (const point of curve)
    expect(point.misses).toBe(
      missesInModel({ size: point.entries, ways: point.ways, policy, seed: 1 }, BigInt(point.pageSize)),
    );
});

test('din: the rest of a line is a comment, and label 4 empties the TLB', async () => {
  const record = await last(tracing('2 0 fetch\r\n0 0xfff\r\n1 1000\r\n\r\n4 0\r\n3 1000'));
  expect(record).toMatchObject({ type: 'trace', accesses: 4, hits: 1, misses: 3 });
});

test('gzip and UTF-16 read as plain text does, and a truncated file as far as it goes', async () => {
  const plain = await last(tracing(`==12== Lackey\n${LACKEY}`));
  expect(await last(tracing(gzipSync(LACKEY)))).toEqual(plain);
  expect(await last(tracing(Buffer.from(`\ufeff${LACKEY}`, 'utf16le')))).toEqual(plain);
  const machine = new Debugger();
  expect((await machine.last(tracing(gzipSync(LACKEY).subarray(0, 2000)))).accesses).toBeLessThan(1200);
  expect(machine.notices[0]).toContain('truncated');
  expect((await machine.error(tracing(gzipSync(LACKEY).fill(255, 10, 99)))).message).toContain('corrupt');
});

test('pieces may end anywhere', () => {
  const seen = [];
  const lines = new TraceLines('t', { access: (...access) => seen.push(access), flush() {} });
  for (const byte of Buffer.from('I  100000002,3\r\n0 7\r')) lines.feed(Buffer.of(byte));
  lines.finish();
  expect(seen).toEqual([
    [1, 2, 3],
    [0, 7, 1],
  ]);
});

test.each(['hello', 'I 10', 'L 10,x', 'S zz,1', '0 12g', '0 11112222333344445', 'M 1,99999999'])(
  'an error names its line: %s',
  async (line) => {
    const error = await new Debugger().error(tracing(`I  10,1\r\n\r\n${line}\r\n`));
    expect(error.location).toMatchObject({ line: 3, text: line });
  },
);

test('only a rate of zero has no bar', () => {
  const barAt = (missRate) => missCurve([{ entries: 16, pageSize: 4096n, missRate }], 16)[2].split('│')[1];
  expect([barAt(1e-7), barAt(0)]).toEqual(['━', '']);
});
