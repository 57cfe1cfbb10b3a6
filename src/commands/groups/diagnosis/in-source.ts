// What the symbols add to an explanation: the line that made the access, and the name of what it touched.
import type { Question } from '../../../analysis/why/question.ts';
import { hex } from '../../../core/format.ts';
import { currentIp, symbolIn, whereaboutsIn } from '../../../session/places.ts';
import type { Session } from '../../../session/session.ts';
import { type Report, report, type Task } from '../../../task/output.ts';
import { wrapped } from '../../../text/columns.ts';
import { placeFields, placeText } from '../../../text/places.ts';

const MOST_CALLERS = 3;

/** Without a question, it is about an incident that was no access. */
export function* withSource(session: Session, plain: Report, question: Question | undefined): Task<Report> {
  const { symbols, machine } = session;
  if (symbols.files.length === 0 || !plain.record) return plain;
  const isUser = machine.journal.tryOut(() => {
    machine.registers.setAll(question?.registers ?? {});
    return machine.mmu.user;
  });
  const ip = question ? question.ip : currentIp(session);
  const { places, doubt } = ip === undefined ? { places: [] } : yield* whereaboutsIn(session, ip, isUser);
  const [place, ...callers] = places;
  const va = question?.result.request.va;
  const symbol = va === undefined || va === ip ? undefined : yield* symbolIn(session, va, isUser);
  const offset = symbol && va !== undefined ? va - symbol.va : undefined;
  const text = place && symbols.source(place);
  const source = place && symbols.sourceLine(place);
  const notes = [doubt, text && 'problem' in text ? text.problem : undefined].filter(
    (note) => note !== undefined,
  );
  const record = {
    ...plain.record,
    ip,
    ...placeFields(place),
    source,
    symbol: symbol?.name,
    offset,
    symbolNotes: notes.length > 0 ? notes : undefined,
  };
  const labelled = (label: string, words: string) => wrapped(words, `  ${label.padEnd(7)}`);
  const chain = [place, ...callers.slice(-MOST_CALLERS)].flatMap((each) => (each ? placeText(each) : []));
  return report(record, () => [
    ...(place ? wrapped(`${place.file ? 'At' : 'In the function'} ${chain.join(', inlined at ')}:`) : []),
    ...(source === undefined ? [] : [`  ${place?.line}  ${source.trim()}`]),
    ...plain.text(),
    ...(symbol
      ? labelled('symbol', `${hex(va ?? 0n)} is ${symbol.name}${offset ? `+${hex(offset)}` : ''}.`)
      : []),
    ...notes.flatMap((note) =>
      labelled('note', `${note.replace(/^the(?:re)? /, (word) => `T${word.slice(1)}`)}.`),
    ),
  ]);
}
