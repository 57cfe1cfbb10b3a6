// What QEMU's record and replay ask of a command line. They allow one emulated CPU, and disks only through blkreplay.
import { InputError } from '../../core/input-error.ts';
import { CommandLine, type Option } from '../launch/command-line.ts';

/** Options that record as they are, or once rewritten below, and whose replay touches nothing outside. */
const PLAIN = new Set(
  `M machine cpu m smp kernel initrd append dtb bios boot nographic display vga device global nic net serial monitor name k L
   no-reboot no-shutdown nodefaults no-user-config no-acpi no-hpet accel drive cdrom snapshot s S gdb d D`
    .split(/\s+/)
    .map((name) => `-${name}`),
);
const DISK_SHORTHANDS: Readonly<Record<string, string>> = {
  '-hda': 'index=0,media=disk',
  '-hdb': 'index=1,media=disk',
  '-hdc': 'index=2,media=disk',
  '-hdd': 'index=3,media=disk',
  '-cdrom': 'index=2,media=cdrom',
  '-fda': 'if=floppy,index=0',
  '-fdb': 'if=floppy,index=1',
  '-sd': 'if=sd',
  '-pflash': 'if=pflash',
  '-mtdblock': 'if=mtd',
};
const UNRECORDABLE = [
  '-icount',
  '-blockdev',
  '-loadvm',
  '-incoming',
  '-fsdev',
  '-virtfs',
  '-readconfig',
  '-mem-path',
  '-set',
];
/** The keys of `-drive` that say how the guest sees it. */
const OF_THE_DEVICE = /^(?:if|index|media|bus|unit|id|[wr]error)=/;
const READ_ONLY = /^(?:media=cdrom|read-?only(?:=(?:on|yes|true))?)$/;
const LEFT_OUT_OF_REPLAY = ['-display', '-vnc', '-spice', '-full-screen', '-pidfile', '-trace', '-plugin'];
const CHARACTER_DEVICES = ['-serial', '-parallel', '-debugcon', '-monitor', '-qmp'];

export const replaying = (mode: 'record' | 'replay', path: string): Option => [
  '-icount',
  `shift=auto,rr=${mode},rrfile=${path.replaceAll(',', ',,')}`,
];

/** A doubled comma is part of a value. */
const partsOf = (value: string) => value.match(/(?:[^,]|,,)+/g) ?? [];

function diskOf([name, value = '']: Option): string[] | undefined {
  const shorthand = name.startsWith('-') ? DISK_SHORTHANDS[name] : DISK_SHORTHANDS['-hda'];
  if (shorthand)
    return [`file=${(name.startsWith('-') ? value : name).replaceAll(',', ',,')}`, ...partsOf(shorthand)];
  return name === '-drive' && partsOf(value).some((part) => /^file[=.]/.test(part))
    ? partsOf(value)
    : undefined;
}

function hasWritableDisk(command: CommandLine): boolean {
  const isWritable = (disk: string[] | undefined) =>
    disk &&
    !disk.some((part) => READ_ONLY.test(part) || part === 'snapshot=on') &&
    (!command.has('-snapshot') || disk.includes('snapshot=off'));
  return command.options.map(diskOf).some(isWritable);
}

const hasSeveralCpus = (command: CommandLine) =>
  command.values('-smp').some((value) => /(?<!\d)(?:[2-9]|\d\d)/.test(value));

/** Boards that refuse `-smp 1`. Others show it by starting several CPUs unasked. */
const OF_SEVERAL_CPUS = /^(?:type=)?(?:raspi[2-9]|orangepi-pc|sifive_u|microchip-icicle-kit)/;

const isOfSeveralCpus = (command: CommandLine) =>
  command
    .values('-M', '-machine')
    .flatMap(partsOf)
    .some((board) => OF_SEVERAL_CPUS.test(board));

/** Whether the board would still have several CPUs without `-smp`. `cpuCount` is what it has with the command as it is. */
export function hasFixedCpus(command: CommandLine, cpuCount: number): boolean {
  return cpuCount > 1 && (!hasSeveralCpus(command) || isOfSeveralCpus(command));
}

/** How QEMU 7 and QEMU 10 refuse to record such a board. */
export const REFUSAL_OF_CPUS = /Record\/replay .*(?:'smp'|multiple CPUs)/;

export const FIXED_CPUS = {
  reason: 'this board always has several CPUs, and QEMU can record only one',
  instead:
    'a board with one CPU can be recorded, such as `-M virt`; on this one, start QEMU with `-s -S`, and under `mmudbg --attach :1234` use `watch PA` and `guest continue` to stop at each write to an entry',
};

/** Whether the user would notice nothing of a recording. */
export function isFreeToRecord(command: CommandLine): boolean {
  const isPlain = ([name, value = '']: Option) => {
    if (name === '-serial' || name === '-monitor')
      return (
        /^(?:none|null|vc|file:.*)$/.test(value) || (name === '-serial' && /^(?:mon:)?stdio$/.test(value))
      );
    return name === '-nic' || name === '-net'
      ? value === 'none'
      : PLAIN.has(name) || diskOf([name, value]) !== undefined;
  };
  return (
    command.options.every(isPlain) &&
    !hasSeveralCpus(command) &&
    !isOfSeveralCpus(command) &&
    !hasWritableDisk(command) &&
    !command.isAccelerated
  );
}

export interface Recordable {
  readonly command: CommandLine;
  /** What the user will notice. */
  readonly changes: readonly string[];
  /** QEMU records no input that comes through its monitor's multiplexer, so that has been taken out. */
  readonly lacksMultiplexer: boolean;
}

export function recordable(command: CommandLine): Recordable {
  const obstacle = UNRECORDABLE.find((name) => command.has(name));
  if (obstacle)
    throw new InputError(
      `a guest with ${obstacle} cannot be recorded`,
      'leave it out; a disk can be given with -drive',
    );
  const isDefaultConsole = command.passesSignals && !command.has('-serial', '-chardev');
  const options = command.options.flatMap((option, index) => rewritten(option, `replayed${index}`));
  const console = isDefaultConsole ? ['-serial', 'stdio'] : [];
  const lacksMultiplexer = isDefaultConsole || command.values('-serial').includes('mon:stdio');
  const monitor = lacksMultiplexer && !command.has('-monitor') ? ['-monitor', 'none'] : [];
  const changes = [
    hasSeveralCpus(command) && 'one CPU',
    command.isAccelerated && 'no KVM',
    hasWritableDisk(command) && "the disks' writes thrown away",
  ].filter((change) => change !== false);
  const words = [
    ...(options.flat() as string[]),
    ...console,
    ...monitor,
    ...(command.isAccelerated ? ['-accel', 'tcg'] : []),
  ];
  return { command: new CommandLine(command.program, words), changes, lacksMultiplexer };
}

function rewritten(option: Option, id: string): Option[] {
  const [name, value = ''] = option;
  const disk = diskOf(option);
  if (disk) return behindReplay(disk, id);
  if (['-smp', '-snapshot', '-enable-kvm', '-accel'].includes(name)) return [];
  if (name === '-M' || name === '-machine') {
    const rest = partsOf(value).filter((part) => !part.startsWith('accel='));
    return rest.length > 0 ? [[name, rest.join(',')]] : [];
  }
  if (name === '-cpu') return [[name, value.replace(/^host\b/, 'max')]];
  return [name === '-serial' && value === 'mon:stdio' ? [name, 'stdio'] : option];
}

/** The image is opened under a snapshot, so neither the recording nor a replay ever writes to it. */
function behindReplay(disk: readonly string[], id: string): Option[] {
  const isReadOnly = disk.some((part) => READ_ONLY.test(part));
  const device = disk.filter((part) => OF_THE_DEVICE.test(part));
  const image = disk.filter(
    (part) => !OF_THE_DEVICE.test(part) && !READ_ONLY.test(part) && !part.startsWith('snapshot='),
  );
  const protection = isReadOnly ? 'readonly=on' : 'snapshot=on';
  return [
    ['-drive', [...image, 'if=none', protection, `id=${id}`].join(',')],
    ['-drive', ['driver=blkreplay', `image=${id}`, ...device, ...(isReadOnly ? [protection] : [])].join(',')],
  ];
}

/** A replay makes the same output again, which must reach neither the user's files nor the screen nor the network. */
export function forReplay({ ownOptions, againstReset }: CommandLine): Option[] {
  const options = ownOptions.flatMap((option): Option[] => {
    const [name, value = ''] = option;
    if (LEFT_OUT_OF_REPLAY.includes(name)) return [];
    if (CHARACTER_DEVICES.includes(name) && !/^(?:none|chardev:.*)$/.test(value)) return [[name, 'null']];
    if (name === '-chardev')
      return [[name, ['null', ...partsOf(value).filter((part) => /^(?:id|mux)=/.test(part))].join(',')]];
    if (!['-netdev', '-nic', '-net'].includes(name) || !value.startsWith('user')) return [option];
    return [
      [
        name,
        [
          ...partsOf(value).filter((part) => !/^(?:hostfwd|guestfwd|restrict)=/.test(part)),
          'restrict=on',
        ].join(','),
      ],
    ];
  });
  return [...options, ['-display', 'none'], ...againstReset];
}
