// The encodings and their effects are those of the Intel SDM, volume 2.
import { expect, test } from 'vitest';
import { DECODER } from '../../src/guest/decoder/index.ts';
import { retrying } from '../../src/guest/retrying.ts';

const code = (digits, bits) => ({ bytes: Buffer.from(digits, 'hex'), va: 0x1000n, bits });
const decode = (digits, bits, registers) => retrying(() => DECODER.decode(code(digits, bits), registers));
const use = (kind, va, size) => ({ kind, va, size });

test.each([
  ['mov [0xdeadb123], eax', 'a323b1adde', 32, {}, [use('write', 0xdeadb123n, 4n)]],
  ['mov eax, [ebx+ecx*4-8]', '8b448bf8', 32, { ebx: 0n, ecx: 1n }, [use('read', 0xfffffffcn, 4n)]],
  [
    'push dword [eax]',
    'ff30',
    32,
    { rax: 0x50n, rsp: 0x800n },
    [use('read', 0x50n, 4n), use('write', 0x7fcn, 4n)],
  ],
  ['rep movsb', 'f3a4', 32, { esi: 1n, edi: 2n }, [use('read', 1n, 1n), use('write', 2n, 1n)]],
  ['mov rax, [rip+0x10]', '488b0510000000', 64, {}, [use('read', 0x1017n, 8n)]],
  ['mov rax, [gs:8]', '65488b042508000000', 64, { gs_base: 0x7000n }, [use('read', 0x7008n, 8n)]],
  ['inc dword [rbx], rbx unknown', 'ff03', 64, {}, [use('write', undefined, 4n)]],
  ['lea eax, [ebx]', '8d03', 32, { ebx: 1n }, []],
])('the memory that `%s` uses', async (_text, digits, bits, registers, uses) => {
  expect(await decode(digits, bits, registers)).toMatchObject({ length: digits.length / 2, uses });
});

test('operands have their registers and values', async () => {
  expect(await decode('0f0138', 64, { rax: 0x5000n })).toMatchObject({
    mnemonic: 'invlpg',
    operands: [{ kind: 'memory', value: 0x5000n }],
    uses: [],
  });
  expect((await decode('0f22d8', 32, { eax: 7n })).operands).toMatchObject([
    { register: 'cr3' },
    { register: 'eax', value: 7n },
  ]);
});

test('a truncated instruction is none', async () => {
  expect(await decode('a323b1', 32)).toBeUndefined();
});

test('a sweep goes past what is no instruction, and not into immediates', async () => {
  // mov eax, 0x90070f48; an invalid byte; iretq; sysretq
  const stretch = code('b8480f0790' + '06' + '48cf' + '480f07', 64);
  expect(await retrying(() => DECODER.sweep(stretch, (mnemonic) => mnemonic !== 'mov'))).toMatchObject([
    { mnemonic: 'iretq', va: 0x1006n },
    { mnemonic: 'sysretq', va: 0x1008n },
  ]);
});
