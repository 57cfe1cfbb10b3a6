import { runText } from '../../src/session/execute.ts';
import { typed } from '../../src/session/provenance.ts';

/** Runs a sweep with every access reported, and returns its stops. The thousands of other reports are not put into words. */
export function stopsOf(machine, command) {
  function* onlyStops() {
    for (const output of runText(machine.session, command, typed('test')))
      if (output.record?.type === 'stop') yield output;
  }
  return machine.perform(onlyStops());
}
