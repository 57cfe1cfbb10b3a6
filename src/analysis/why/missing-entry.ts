// An entry is missing. Its frame is taken from the neighbours, or else not named at all.

import { entryAt } from '../../arch/radix/causes.ts';
import { alignDown, type Pa } from '../../core/address.ts';
import { type Change, poke } from '../../core/fault.ts';
import { hex, longSize } from '../../core/format.ts';
import { allows, USER } from '../../core/rights.ts';
import { tableSize } from '../../core/table-format.ts';
import { pathTo } from '../path.ts';
import type { Run } from '../runs.ts';
import { reframed } from './meant-addresses.ts';
import { type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';
import { endOf, isLinear, offsetOf } from './surroundings.ts';

const FEW_PAGES = 16n;
const NEARBY = 1n << 21n;
/** Where in RAM boot loaders put a kernel. */
const LOAD_ADDRESS = 1n << 20n;

interface Implication {
  readonly frame: Pa;
  readonly isDevice?: boolean;
  readonly text: string;
  readonly weight: number;
  /** An address whose entry shows how this kernel writes such entries. */
  readonly model?: bigint | undefined;
}

const mapName = (offset: bigint) =>
  offset === 0n
    ? 'an identity map'
    : `a linear map with offset ${offset < 0n ? `-${hex(-offset)}` : hex(offset)}`;

/** User mode is never offered the kernel's frames. */
const usable = ({ user }: Scene, run: Run | undefined) =>
  run && run.copies === 1 && (!user || allows(run.rights, USER)) ? run : undefined;

function hole(scene: Scene): Implication | undefined {
  const { va, page, pageSize, around } = scene;
  const [below, above] = [usable(scene, around.below(va)), usable(scene, around.above(va))];
  if (!below || !above || offsetOf(below) !== offsetOf(above)) return undefined;
  const [gap, frame] = [above.va - endOf(below), page - offsetOf(below)];
  const isSmall = gap <= FEW_PAGES * pageSize || gap <= below.pageSize || gap <= above.pageSize;
  if (!isSmall && !(isLinear(below) && scene.knowsRam && scene.isRam(frame))) return undefined;
  const text = `${longSize(gap)} from ${hex(endOf(below))} on is missing from ${mapName(offsetOf(below))}; its neighbours imply frame ${hex(frame)}`;
  return { frame, text, weight: isSmall ? WEIGHT.strong : WEIGHT.likely, model: endOf(below) - 1n };
}

function beyondAnEnd(scene: Scene, run: Run | undefined, side: 'ends' | 'starts'): Implication | undefined {
  const { page, pageSize } = scene;
  if (!run || !isLinear(run)) return undefined;
  const edge = side === 'ends' ? endOf(run) : run.va;
  const [distance, frame] = [side === 'ends' ? page - edge : edge - page, page - offsetOf(run)];
  const isClose = distance <= FEW_PAGES * pageSize || (side === 'ends' && distance < run.size);
  // RAM goes on as RAM, and a device as a device.
  const isAlike = frame >= 0n && (!scene.knowsRam || scene.isRam(frame) === scene.isRam(run.pa));
  if (!isAlike || !(isClose || (scene.knowsRam && scene.isRam(frame) && !scene.user))) return undefined;
  const text = `${mapName(offsetOf(run))} ${side} at ${hex(edge)}, short of this address; extended, it gives frame ${hex(frame)}`;
  return {
    frame,
    text,
    // Far beyond the end, an odd address is likelier junk than a frame from an allocator.
    weight: isClose ? WEIGHT.likely + 2 : scene.va % 2n ? WEIGHT.possible + 1 : WEIGHT.fair - 5,
    model: side === 'ends' ? edge - 1n : edge,
  };
}

/** One of the kernel's own blocks of the missing entry's size: a device that is mapped like it needs no new table. */
function blockAt({ around, last, machine }: Scene, offset: bigint): bigint | undefined {
  if (!last?.level.below || !last.level.codec.blockForDevice) return undefined;
  const blocks = around.runs.filter((run) => run.pageSize === last.level.span && offsetOf(run) === offset);
  const va = blocks.find(({ rights }) => !allows(rights, USER))?.va;
  const leaf = va === undefined ? undefined : pathTo(machine, va).at(-1)?.decoded;
  return leaf?.kind === 'leaf' && !leaf.groupSize ? va : undefined;
}

/** A device, or something that the CPU needs, where the kernel's own scheme would put it. */
function byTheScheme(scene: Scene): Implication | undefined {
  const { page, va, around, structure } = scene;
  for (const offset of scene.user ? [] : around.offsets) {
    const frame = page - offset;
    const device = scene.landmark(va - offset);
    const needed = scene.isRam(frame) && (scene.knowsRam || offset === 0n) && structure?.what;
    const scheme = offset === 0n ? 'to itself' : `at offset ${hex(offset)}`;
    if (device || needed)
      return {
        frame,
        isDevice: device !== undefined,
        model: device ? blockAt(scene, offset) : undefined,
        weight: WEIGHT.likely + 3,
        text: `the kernel maps memory ${scheme}, but has left out ${device || needed}, at ${hex(frame)}${device ? '. A device should be mapped uncached' : ''}`,
      };
  }
  return undefined;
}

/** The instruction after the one that turns translation on is fetched at its physical address. */
function identityForCode(scene: Scene): Implication | undefined {
  const { va, page, around } = scene;
  const pa: bigint = va;
  if (scene.kind !== 'fetch' || scene.user || scene.structure || va < scene.pageSize) return undefined;
  const alias = around.aliasOf(pa);
  if (alias && !allows(alias.rights, USER)) {
    const there = pa + offsetOf(alias);
    const text = `the code is running at its physical address, ${hex(pa)}, but is mapped only at ${hex(there)}: keep an identity mapping until after the jump to it`;
    return { frame: BigInt(page), text, weight: WEIGHT.strong, model: there };
  }
  const intoRam = pa - scene.machine.fittedRam.start;
  const isRunning =
    (scene.knowsRam && va === scene.ip) ||
    (intoRam >= LOAD_ADDRESS && intoRam < LOAD_ADDRESS + scene.pageSize);
  const isAlone =
    isRunning &&
    scene.isRam(pa) &&
    !around.runs.some((run) => scene.isRam(run.pa) && isLinear(run) && offsetOf(run) !== 0n);
  return isAlone
    ? {
        frame: BigInt(page),
        weight: WEIGHT.fair,
        text: `the running code, at ${hex(pa)} in RAM, has no identity mapping`,
      }
    : undefined;
}

/** The missing entry, written as the model's at the same level is. */
function likeTheModel({ machine, va, page, last }: Scene, { frame, model, isDevice }: Implication): Change[] {
  const twin =
    last && model !== undefined
      ? pathTo(machine, model).find(({ level }) => level.span === last.level.span)
      : undefined;
  if (!last || !twin || model === undefined) return [];
  const { span } = last.level;
  const start = frame - (page - alignDown(va, span));
  if (twin.decoded.kind === 'leaf') {
    const value = start % span === 0n ? reframed(machine, twin, start) : undefined;
    if (value === undefined) return [];
    return [poke(last, isDevice ? (last.level.codec.blockForDevice?.(value) ?? value) : value)];
  }
  // An alias at the same place in its table can share the table.
  return (model - va) % span === 0n ? [poke(last, twin.value)] : [];
}

/** Why no page is mapped, as far as this walk shows it. */
function emptiness({ machine, last, path }: Scene): string {
  const fate = 'is empty. It was never filled, or has been freed or overwritten';
  if (!last) return `the top table ${fate}`;
  const { level, index, pa } = last;
  const table = pa - BigInt(index * level.stride);
  if (machine.memory.readBytes(table, tableSize(level)).some(Boolean))
    return `${entryAt(last)} is missing, and no other entry leads to a page`;
  const parent = path.at(-2);
  return parent ? `the ${level.title} that ${entryAt(parent)} leads to ${fate}` : `the top table ${fate}`;
}

function withoutFrame(scene: Scene): Reading {
  const { va, last, around, structure } = scene;
  const entry = last ? `${entryAt(last)} is missing` : 'nothing maps this page';
  const reading = (weight: number, text: string): Reading => ({ verdict: 'tables', weight, text });
  if (around.isComplete && around.runs.length === 0)
    return reading(
      WEIGHT.strong,
      `${around.hasSelfMap ? 'nothing but the tables themselves' : 'nothing at all'} is mapped: ${emptiness(scene)}`,
    );
  const unknown = 'nothing says which frame it should have';
  const needed = structure?.what ?? (scene.isOnStack ? 'the stack' : undefined);
  if (needed) return reading(WEIGHT.fair, `${needed} is not mapped: ${entry}, and ${unknown}`);
  const device = scene.user ? undefined : scene.landmark(BigInt(va));
  if (device) return reading(WEIGHT.fair, `physical ${hex(va)} is ${device}, and it has no identity mapping`);

  const [below, above] = [around.below(va), around.above(va)];
  if (scene.kind === 'fetch' && va - scene.page < 16n && below && endOf(below) === scene.page)
    return reading(WEIGHT.fair, `the code runs on past the end of what is mapped: ${entry}, and ${unknown}`);
  const isNear = (below && va - endOf(below) < NEARBY) || (above && above.va - va < NEARBY);
  // A region that was set aside starts at a round address, and is first used there.
  const isRound = va % (1n << 20n) < 256n;
  const demand = scene.user ? '. If the kernel maps it on demand, this fault is expected' : '';
  return reading(
    isNear || isRound || !around.isComplete ? WEIGHT.plausible + 2 : WEIGHT.possible,
    `${entry}, and ${unknown}${demand}`,
  );
}

export function missingEntry(scene: Scene): Reading[] {
  const { va, around, last } = scene;
  if (!scene.isUnmapped || last?.value || scene.result.selfMap) return [];
  const implications = [
    hole(scene),
    identityForCode(scene),
    byTheScheme(scene),
    beyondAnEnd(scene, usable(scene, around.below(va)), 'ends'),
    beyondAnEnd(scene, usable(scene, around.above(va)), 'starts'),
  ].filter((each) => each !== undefined);
  return [
    ...implications.flatMap((implication): Reading[] => {
      const { frame, isDevice, text, weight } = implication;
      const changes = likeTheModel(scene, implication);
      const plain = { verdict: 'tables', text, weight, frame, isDevice } as const;
      return changes.length > 0 ? [{ ...plain, changes }, plain] : [plain];
    }),
    withoutFrame(scene),
  ];
}
