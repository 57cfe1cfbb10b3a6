/**
 * Results of a release that were wrong, and what is right instead. Correcting one breaks no promise.
 * Each has the `file` that the run opens, the `type` of the record, its right `fields`, and `why`.
 */
const CORRECTIONS = [];

export function corrected(run) {
  const mended = (record) =>
    CORRECTIONS.find(({ file, type }) => file === run.args[0] && type === record.type)?.fields;
  return { ...run, records: run.records.map((record) => ({ ...record, ...mended(record) })) };
}
