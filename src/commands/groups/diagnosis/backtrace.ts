import { backtraceOf } from '../../../session/backtrace.ts';
import type { Command } from '../../../session/command.ts';
import { notice, report } from '../../../task/output.ts';
import { foldedFrameLines, frameFields } from '../../../text/frames.ts';

export const backtrace: Command = {
  name: 'bt',
  aliases: ['backtrace'],
  usage: '',
  summary: 'the calls that led to the fault, or else to where the CPU is, innermost first',
  details: [
    'It follows the unwind tables of the files given to `symbols`, and else the frame pointers, which is marked as a guess.',
  ],
  effect: 'look',
  parse: () =>
    function* (session) {
      const { frames, remarks } = yield* backtraceOf(session);
      const lines = foldedFrameLines(frames, session.symbols);
      if (frames.length === 1 && !frames[0]?.function && !frames[0]?.file) {
        const whose = session.machine.mmu.user ? 'user code' : 'code';
        lines[0] = [`${lines[0]?.[0]}  in ${whose} without symbols; no caller was found`];
      }
      for (const [index, frame] of frames.entries())
        yield report({ type: 'frame', ...frameFields(frame) }, () => lines[index] ?? []);
      yield* remarks.map(notice);
    },
};
