// The expected names are llvm-cxxfilt's, less a function's parameters and result.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { readableName } from '../../../src/sources/symbols/names/readable-name.ts';

const filtered = (name) =>
  String(execFileSync('llvm-cxxfilt', [name]))
    .trim()
    .replaceAll('> >', '>>');

test.each([
  '_Z8map_pagePvm',
  '_ZL9free_list',
  '_ZN6Kernel2MM9PageTableC2Ev',
  '_ZN6Kernel2MM9PageTableD1Ev',
  '_ZNK6Kernel5TableILi512EEixEm',
  '_ZN12_GLOBAL__N_14walkEm',
  '_ZN2AK6VectorINS_6RefPtrIN6Kernel4PageEEELm0EE6appendEOS4_',
  '_ZNSt6vectorIiSaIiEE9push_backERKi',
  '_ZN3BoxIPKcS1_EC1Ev',
  '_ZTVN6Kernel6RegionE',
  '_Znwm',
])('C++: %s', (name) => {
  expect(readableName(name)).toBe(filtered(name).replace(/\([^()]*\)(?: const)?$/, ''));
});

test.each([
  '_RNvNtCs1234_6kernel6paging8map_page',
  '_RINvNtCs1234_6kernel6paging8map_pageThjEEB4_',
  '_RNvMNtCs1234_6kernel6pagingNtB2_5Table3new',
  '_RNvXCs1234_6kernelINtB2_5TableKj200_ENtB2_5Level5shift',
  '_RNCNvCs1234_6kernel4mains_0B3_',
  '_RINvCs1234_6kernel4callFUKCPhEmQSAtj4_DNtB2_5Levelp4ItemhEL_EB2_',
])('Rust v0: %s', (name) => {
  expect(readableName(name)).toBe(filtered(name));
});

test('an older Rust name loses its hash and its escapes', () => {
  expect(readableName('_ZN6kernel6paging8map_page17h0123456789abcdefE.llvm.42')).toBe(
    'kernel::paging::map_page',
  );
  expect(readableName('_ZN34_$LT$k..Table$u20$as$u20$k..Fn$GT$4call17h0123456789abcdefE')).toBe(
    '<k::Table as k::Fn>::call',
  );
});

test.each([
  'kmain',
  '_Reset',
  '_Z',
  '_ZN3fo',
  '_RB_',
  '_RNvB_1a',
  `_Z1aI${'P'.repeat(4000)}iE`,
  `_R${'I'.repeat(4000)}`,
])('a name that cannot be read stays as it is: %#', (name) => expect(readableName(name)).toBe(name));
