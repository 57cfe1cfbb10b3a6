// Takes one step in the interface of an installed mmudbg.
import { VirtualTerminal } from './virtual-terminal.js';

const terminal = new VirtualTerminal(process.argv[2], ['first-walk']);
await terminal.shows('? help');
await terminal.press('s', 'look up 00200000');
terminal.type('q');
process.exit((await terminal.exited).exitCode);
