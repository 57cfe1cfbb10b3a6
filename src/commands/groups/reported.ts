import { readOperands } from '../../language/operands.ts';
import type { Command } from '../../session/command.ts';
import { REPORTED_OPERANDS, takeReported } from '../../session/pastes/reported.ts';

export const reported: Command = {
  name: 'reported',
  usage: '["SOURCE" ["REMARK"…] key=value…]',
  summary: 'state the fault that a paste reported; `save` writes it',
  details: [
    `It takes ${REPORTED_OPERANDS.map(({ name }) => `${name}=`).join(' ')}. Without a SOURCE, the fault is the one in the trap registers.`,
  ],
  effect: 'control',
  parse(args) {
    const clauses: string[] = [];
    while (args.nextIsQuoted) clauses.push(args.word('').text);
    const words = args.defer();
    return (session) =>
      takeReported(session, clauses, readOperands(words(), REPORTED_OPERANDS, 'reported', session.machine));
  },
};
