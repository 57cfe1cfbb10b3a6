import { expect, test } from 'vitest';
import { Debugger } from '../support/session.ts';
import { accessOf, setUp, VECTOR_FILES, vectorsIn } from '../support/vectors.ts';

test('there are vectors for every mode and set of features', () => {
  expect(VECTOR_FILES).toHaveLength(19);
});

test.each(VECTOR_FILES)('every access in %s ends as it did on the emulators', async (file) => {
  const machine = new Debugger();
  for (const vector of vectorsIn(file)) {
    const { regs = {}, ...expected } = vector.expect;
    await machine.run(setUp(vector));
    const { pa: translated } = await machine.last(`translate ${vector.access.va}`);
    expect(await machine.last(accessOf(vector)), vector.id).toMatchObject(expected);
    for (const [name, value] of Object.entries(regs))
      expect(await machine.value(`get ${name}`), `${vector.id} ${name}`).toBe(value);
    for (const { pa, size, value } of vector.after ?? [])
      expect(await machine.value(`peek${size * 8} ${pa}`), `${vector.id} ${pa}`).toBe(value);
    // PowerPC translates fetches and data apart, and `translate` answers for data. In M-mode it still reads the tables.
    if (expected.outcome === 'ok' && vector.machine !== 'ppc32' && vector.regs.priv !== 'm')
      expect(translated, vector.id).toBe(expected.pa);
  }
});
