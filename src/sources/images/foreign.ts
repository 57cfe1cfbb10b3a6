// Formats that are not read, and that would otherwise pass for raw memory.

import { InputError } from '../../core/input-error.ts';
import { withFileName } from '../../core/quoting.ts';
import { looksLikeText } from '../files/text.ts';

interface Sample {
  readonly head: Buffer;
  readonly size: number;
  readonly name: string;
}

type Test = (sample: Sample) => boolean;

const holds = (head: Buffer, offset: number, magic: string) =>
  head.toString('latin1', offset, offset + magic.length) === magic;

const at =
  (offset: number, ...magics: string[]): Test =>
  ({ head }) =>
    magics.some((magic) => holds(head, offset, magic));

const starts = (...magics: string[]) => at(0, ...magics);

/** For a magic number that a text could start with. */
const startsBinary =
  (...magics: string[]): Test =>
  (sample) =>
    starts(...magics)(sample) && !looksLikeText(sample.head);

const isBzip2: Test = ({ head }) => /^BZh[1-9]1AY&SY/.test(head.toString('latin1', 0, 10));

/** By the header's checksum, which counts its own field as spaces. The oldest tar has no magic number. */
const isTar: Test = ({ head }) => {
  const digits = /^ *([0-7]{3,7})[\0 ]/.exec(head.toString('latin1', 148, 156))?.[1];
  if (!digits || head.length < 512) return false;
  const sum = head
    .subarray(0, 512)
    .reduce((total, byte, index) => total + (index >= 148 && index < 156 ? 32 : byte), 0);
  return sum === Number.parseInt(digits, 8);
};

/** A boot loader may have read the volume descriptors to this very address, so the size or the name has to agree. */
const isIso: Test = ({ head, size, name }) => {
  if (!holds(head, 0x8000, '\x01CD001\x01') || head.length < 0x8800) return false;
  const stated = head.readUInt32LE(0x8050) * 2048;
  return /\.iso(?:\.gz)?$/i.test(name) || (size >= stated && size <= stated + 2 ** 19);
};

const isPe: Test = ({ head }) =>
  holds(head, 0, 'MZ') && head.length >= 64 && holds(head, head.readUInt32LE(60), 'PE\0\0');

/** The signature ends the first page. */
const isSwap: Test = (sample) =>
  [4096, 16384, 65536].some((page) => at(page - 10, 'S1SUSPEND', 'ULSUSPEND', 'SWAPSPACE2')(sample));

const DUMP = "the monitor's `dump-guest-memory OUT`";
const unpack = (command: string) => `unpack it with \`${command}\`, and open the result`;
const boot = (options: string) => `boot it with \`mmudbg run -- qemu-system-ARCH ${options}\``;
const bootDisk = (format: string) => boot(`-drive format=${format},file=FILE`);
const VOLATILITY = 'convert it to raw memory with Volatility 3: `vol -f FILE layerwriter.LayerWriter`';

/** How to tell each, what it is, and the way out. */
const FORMATS: readonly (readonly [Test, string, string])[] = [
  [starts('\xfd7zXZ\0'), 'compressed with xz', unpack('unxz -k FILE')],
  [starts('\x28\xb5\x2f\xfd', '\x50\x2a\x4d\x18'), 'compressed with zstd', unpack('unzstd FILE')],
  [isBzip2, 'compressed with bzip2', unpack('bunzip2 -k FILE')],
  [starts('\x04\x22\x4d\x18', '\x02\x21\x4c\x18'), 'compressed with lz4', unpack('lz4 -d FILE OUT')],
  [starts('\x89LZO\0\r\n'), 'compressed with lzop', unpack('lzop -d FILE')],
  [starts('LZIP\x01'), 'compressed with lzip', unpack('lzip -dk FILE')],
  [starts('\xff\x06\0\0sNaPpY'), 'compressed with snappy', unpack('snzip -dk FILE')],
  [starts('\x1f\x8b\x08'), 'compressed twice', unpack('gunzip -k FILE')],
  [starts('PK\x03\x04'), 'a zip archive', unpack('unzip FILE')],
  [starts('7z\xbc\xaf\x27\x1c'), 'a 7z archive', unpack('7z x FILE')],
  [starts('Rar!\x1a\x07'), 'a RAR archive', unpack('unrar x FILE')],
  [isTar, 'a tar archive', unpack('tar -xf FILE')],
  [starts('AVML\x02\0\0\0'), 'a compressed AVML image', 'convert it with `avml-convert FILE OUT.lime`'],
  [starts('EVF\t\r\n\xff\0'), 'an EnCase (E01) image', 'convert it with `ewfexport -u -f raw -t OUT FILE`'],
  [
    starts('LibvirtQemudSave', 'LibvirtQemudPart'),
    'a state from `virsh save`',
    'run `virsh restore FILE --paused`, and then `virsh dump --memory-only DOMAIN OUT`',
  ],
  [
    starts('QEVM\0\0\0'),
    'a QEMU migration stream',
    `start the same QEMU with \`-S -incoming "exec:cat FILE"\`, and use ${DUMP}; \`virsh dump\` needs \`--memory-only\``,
  ],
  [
    starts('\xd0\xbe\xd2\xbe', '\xd1\xba\xd1\xba', '\xd2\xbe\xd2\xbe', '\xd3\xbe\xd3\xbe'),
    'a VMware state',
    'open the .vmem file beside it, or convert it with `vmss2core -M FILE`',
  ],
  [
    starts('\x7fVirtualBox SavedState'),
    'a VirtualBox saved state',
    'resume the machine, and run `VBoxManage debugvm VM dumpvmcore --filename=OUT`',
  ],
  [
    starts('LinuxGuestRecord', 'Xen saved domain'),
    'a Xen saved state',
    'run `xl restore -p FILE`, and take the memory with LiME inside the guest',
  ],
  [starts('PAGEDUMP', 'PAGEDU64'), 'a Windows crash dump', `${VOLATILITY}; or use ${DUMP} without -w`],
  [
    starts('MDMP\x93\xa7'),
    "a minidump of one process's virtual memory",
    `it has no page tables, so it cannot be converted; dump the whole machine, as ${DUMP} does`,
  ],
  [
    startsBinary('hibr', 'HIBR', 'wake', 'WAKE', 'RSTR', 'HORM'),
    'a Windows hibernation file',
    'convert it with `Hibr2Bin /PLATFORM X64 /MAJOR 10 /MINOR 0 /INPUT FILE /OUTPUT OUT`, giving its version of Windows',
  ],
  [isSwap, 'a Linux swap area or hibernation file', `resume the system from it in QEMU, and use ${DUMP}`],
  [
    starts('DISKDUMP'),
    'a diskdump file',
    'open it with `crash vmlinux FILE`, and save the pages that you need with `rd -p PA -r OUT COUNT`',
  ],
  [isIso, 'an ISO disc image', boot('-cdrom FILE')],
  [at(0x1fe, '\x55\xaa\xeb\x66HdrS', '\x55\xaa\xeb\x6aHdrS'), 'a Linux kernel', boot('-kernel FILE')],
  [isPe, 'an EFI or Windows program', boot('-bios FIRMWARE -kernel FILE')],
  [at(0x1fe, '\x55\xaaEFI PART'), 'a disk image with an EFI partition table', bootDisk('raw')],
  [starts('QFI\xfb'), 'a qcow2 disk image', bootDisk('qcow2')],
  [startsBinary('KDMV'), 'a VMware disk image', bootDisk('vmdk')],
  [at(64, '\x7f\x10\xda\xbe\x01\0\x01\0'), 'a VirtualBox disk image', bootDisk('vdi')],
  [startsBinary('vhdxfile'), 'a Hyper-V disk image', bootDisk('vhdx')],
  [starts('\xff\xfe\0\0#'), 'UTF-32 text', 'save it as UTF-8'],
];

export function refuseForeign(sample: Sample): void {
  const [, format, way] = FORMATS.find(([test]) => test(sample)) ?? [];
  if (!way) return;
  throw new InputError(
    `${sample.name} is ${format}, which is not supported`,
    `${withFileName(way, sample.name)}. If it is raw memory after all, \`load\` it with \`at 0\``,
  );
}
