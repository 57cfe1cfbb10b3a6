import { InputError } from '../../core/input-error.ts';
import type { Arguments } from '../../language/arguments.ts';
import type { Command, CommandGroup } from '../../session/command.ts';
import { load } from '../../session/files/load.ts';
import { loadSymbols } from '../../session/files/load-symbols.ts';
import { expandPath, locate } from '../../session/files/paths.ts';
import { FORMAT_VERSION, savedState } from '../../session/files/saved-state.ts';
import { type Fingerprint, parseFingerprint } from '../../sources/files/fingerprint.ts';
import type { Placement } from '../../sources/files/image-file.ts';
import { checkReplaceable } from '../../sources/files/replacing.ts';
import { writeAtomically } from '../../sources/files/write-atomically.ts';
import { listFixtures } from '../../sources/fixtures.ts';
import { notice } from '../../task/output.ts';
import { reported } from './reported.ts';

/** `was=`, with which a saved state tells whether its image has changed. */
function givenFingerprint(args: Arguments): Fingerprint | undefined {
  const token = args.option('was')?.word('SIZE:TIME:DIGEST');
  const fingerprint = token && parseFingerprint(token.text);
  if (token && !fingerprint)
    throw args.error(
      token,
      `"${token.text}" is not SIZE:TIME:DIGEST`,
      '`save` writes it; it may be left out',
    );
  return fingerprint;
}

/** `offset=` and `size=`, in either order. */
function givenPart(args: Arguments): Omit<Placement, 'pa'> {
  const offset = () => args.option('offset')?.size('an offset in the file');
  const first = offset();
  const size = args.option('size')?.size('a size', undefined, 1n);
  return { offset: first ?? offset(), size };
}

function loadCommand(name: string, summary: string, memoryOnly: boolean, details: string[]): Command {
  return {
    name,
    usage: 'FILE [at PA [offset=N] [size=N]]',
    summary,
    details,
    effect: 'control',
    takesFile: true,
    parse(args, { directory, realDirectory = directory }) {
      const file = args.path('at', 1);
      const at = args.accept(['at']) && args.hex('a physical address');
      const part = at && givenPart(args);
      const was = givenFingerprint(args);
      // `save` counts from the real folder, and a person from the one that they see.
      const folders = was ? ([realDirectory, directory] as const) : ([directory, realDirectory] as const);
      return (session, call) =>
        load(session, call, locate(file.text, folders), {
          at: at && { pa: at(session.machine), ...part },
          memoryOnly,
          was,
        });
    },
    complete: (_session, before) =>
      before.length > 2
        ? ['offset=', 'size=']
        : before.length > 0
          ? ['at']
          : memoryOnly
            ? []
            : listFixtures().map((fixture) => fixture.name),
  };
}

const save: Command = {
  name: 'save',
  usage: 'FILE [force]',
  summary: 'write the machine, its TLB, the breakpoints and the program as a script',
  details: [
    'An image is referred to and not copied. Of a live guest, the registers and the tables are kept.',
    'Without `force`, it replaces only an empty file, a saved state or a file named *.mmu, and never a read-only one.',
  ],
  effect: 'control',
  reachesOutside: true,
  takesFile: true,
  parse(args, { directory }) {
    const { text: name } = args.path('force', 0);
    const force = args.accept(['force']);
    return function* (session) {
      const path = expandPath(name, directory);
      if (session.hasOpenedImage(path))
        throw new InputError(
          `${name} is a memory image that was opened, and those are never modified`,
          'choose another name',
        );
      if (!force) checkReplaceable(path, name);
      writeAtomically(path, name, yield* savedState(session, path));
      session.markSaved();
      yield { ...notice(`saved ${name}`), routine: true };
    };
  },
};

const symbols: Command = {
  name: 'symbols',
  usage: 'FILE',
  summary: "take names and source lines from a kernel's ELF file",
  details: ['It adds to those that are loaded. `&NAME` is then the address of a symbol.'],
  effect: 'control',
  takesFile: true,
  parse(args, { directory }) {
    const { text: name } = args.path('', 0);
    return (session) => loadSymbols(session, name, { directory });
  },
};

const format: Command = {
  name: 'format',
  usage: 'N',
  summary: "state a saved file's format version, so that an older mmudbg refuses a newer file",
  effect: 'look',
  parse(args) {
    const version = args.count('a version', undefined, 1);
    if (version <= FORMAT_VERSION) return () => [];
    throw args.error(
      args.name,
      `this file has format version ${version}, and this mmudbg reads up to ${FORMAT_VERSION}`,
      'upgrade mmudbg',
    );
  },
};

export const FILE_COMMANDS: CommandGroup = {
  title: 'Files',
  commands: [
    loadCommand(
      'load',
      'open a script, a fixture or a memory image; with `at`, raw bytes at that address',
      false,
      [
        "Images are told by their content: an ELF core, Linux's vmcore, kdump, LiME, raw memory, or a pasted log, oops or register dump; each may be gzipped.",
        '`offset=` and `size=` take a part of the file: `load vm.vmem at 0x100000000 offset=3G`.',
        'A path in a script starts from the folder of that script.',
      ],
    ),
    loadCommand('image', "lay an image's memory over this machine, and leave the registers alone", true, []),
    symbols,
    save,
    format,
    reported,
  ],
};
