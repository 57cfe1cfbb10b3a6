/**
 * Results of a release that were wrong, and what is right instead. Correcting one breaks no promise.
 * Each has the `file` that the run opens, the `type` of the record, its right `fields`, and `why`.
 */
const CORRECTIONS = [
  ...[
    ['garbage-cr3', 'it took the bytes of a MAC address for a frame, and built a table there'],
    ['mips-refill', 'it offered to run user code in kernel mode'],
    ['ppc-hash', 'it mapped the page to a frame that nothing implies'],
    ['soft-tlb', 'it mapped the page to a frame that nothing implies'],
  ].map(([name, why]) => ({ file: `fixtures/${name}.mmu`, type: 'explanation', fields: { fix: [] }, why })),
  {
    file: 'fixtures/puzzle-reboot.mmu',
    type: 'explanation',
    // PDPT[3] holds 0x3003, and the identity map is the same directory under PDPT[0].
    fields: { fix: ['poke64 0x2000 0x3003'] },
    why: 'it put new tables at 1 MiB, over the kernel',
  },
];

export function corrected(run) {
  const mended = (record) =>
    CORRECTIONS.find(({ file, type }) => file === run.args[0] && type === record.type)?.fields;
  return { ...run, records: run.records.map((record) => ({ ...record, ...mended(record) })) };
}
