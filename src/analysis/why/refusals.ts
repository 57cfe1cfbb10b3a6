// Readings under which a page is mapped, and rightly refuses the access.
import { bitsWithholding } from '../../arch/radix/causes.ts';
import type { EntryRead } from '../../arch/radix/entry.ts';
import { alignDown } from '../../core/address.ts';
import { NO_FRAMES } from '../../core/fault.ts';
import { bitNames } from '../../core/format.ts';
import { allows, EXECUTE, isExecutable, type Rights, USER, WRITE } from '../../core/rights.ts';
import { badAccess, type Reading, WEIGHT } from './reading.ts';
import type { Scene } from './scene.ts';
import { endOf, isLinear } from './surroundings.ts';

/** Code and its constants seldom reach further from the running instruction in a small kernel. */
const TEXT_REACH = 1n << 20n;

/** The leaf, if it withholds the right itself. Where only an entry above it does, the author's intent is plain. */
function withholdingLeaf({ last }: Scene, right: Rights): EntryRead | undefined {
  return last?.decoded.kind === 'leaf' && bitsWithholding(last, right).length > 0 ? last : undefined;
}

function copyOnWrite(scene: Scene): Reading | undefined {
  // No handler copies a page for an access that may not touch it at all.
  if (scene.failsFor('user-page')) return undefined;
  const leaf = scene.failsFor('not-writable') ? withholdingLeaf(scene, WRITE) : undefined;
  if (leaf?.decoded.kind !== 'leaf' || !allows(leaf.decoded.grants, USER)) return undefined;
  const marks = leaf.value & (scene.machine.architecture.slips?.softwareBits ?? 0n);
  const text =
    'the handler should copy the page and map the copy; making this one writable would share the writes';
  return marks
    ? badAccess(
        WEIGHT.certain,
        `a read-only user page with software ${bitNames(marks)} set is the mark of copy-on-write: ${text}`,
      )
    : badAccess(
        WEIGHT.possible,
        'the page is read-only on purpose, for constants or for copy-on-write; then making it writable would share the writes',
      );
}

function writeToCode(scene: Scene): Reading | undefined {
  const { va, ip, around, last } = scene;
  if (!scene.failsFor('not-writable') || (last && !withholdingLeaf(scene, WRITE)) || scene.isOnStack)
    return undefined;
  const advice = 'which is read-only on purpose: the pointer is wrong';
  if (ip !== undefined && alignDown(ip, scene.pageSize) === scene.page)
    return badAccess(WEIGHT.certain, `a write to the page of the running code, ${advice}`);
  const run = around.runAt(va);
  const onPurpose = badAccess(WEIGHT.possible, 'the page is read-only on purpose, and the pointer is wrong');
  if (!run) return around.isExcerpt ? onPurpose : undefined;
  // Rights say what a page is for only where the kernel tells pages apart by them.
  const peers = around.runs.filter(({ rights }) => allows(rights, USER) === allows(run.rights, USER));
  if (!peers.some(({ rights }) => allows(rights, WRITE))) return undefined;
  if (isExecutable(run.rights) && peers.some(({ rights }) => !isExecutable(rights)))
    return badAccess(WEIGHT.strong, `a write to code, ${advice}`);
  const isWithCode = ip !== undefined && around.runAt(ip) === run && scene.isNear(ip, TEXT_REACH);
  const dataFollows = allows(around.runAt(endOf(run))?.rights ?? 0, WRITE);
  return isWithCode && dataFollows && run.size <= 4n * TEXT_REACH
    ? badAccess(WEIGHT.likely, `a write to the code or its constants, ${advice}`)
    : onPurpose;
}

function userIntoKernel(scene: Scene): Reading | undefined {
  const { around, last, kind } = scene;
  if (!scene.failsFor('supervisor-only') || (last && !withholdingLeaf(scene, USER))) return undefined;
  const run = around.runAt(scene.va);
  const hasOwnPages = around.runs.some(({ rights }) => allows(rights, USER));
  const isKernels =
    scene.isInUpperHalf ||
    (run !== undefined &&
      (scene.landmark(run.pa + scene.va - run.va) !== undefined ||
        (isLinear(run) && run.size >= TEXT_REACH)));
  // User mode cannot start without its code and stack, so there the entry is the likelier mistake.
  const isNeeded = (kind === 'fetch' && (!hasOwnPages || !scene.isInUpperHalf)) || scene.isOnStack;
  return badAccess(
    isKernels && !isNeeded ? WEIGHT.strong : WEIGHT.possible,
    `user mode has ${kind === 'fetch' ? 'jumped' : 'reached'} into the kernel`,
  );
}

/** The kernel's half is in order, and closed to user mode as a whole. */
function userIntoClosedHalf(scene: Scene): Reading | undefined {
  const isClosed = scene.failsFor('walks-disabled') && !scene.machine.mmu.tables.treeOf?.(scene.va).refusal;
  return isClosed && scene.user && scene.isInUpperHalf
    ? badAccess(WEIGHT.strong, "user mode has reached into the kernel's half")
    : undefined;
}

function jumpIntoData(scene: Scene): Reading | undefined {
  const { around, last, user, structure } = scene;
  if (scene.kind !== 'fetch' || structure) return undefined;
  const run = around.runAt(scene.va);
  const hasCode = around.runs.some(({ rights }) => isExecutable(rights) && allows(rights, USER) === user);
  if (scene.failsFor('user-page'))
    return badAccess(
      hasCode && !scene.isInUpperHalf ? WEIGHT.likely : WEIGHT.possible,
      'the kernel has jumped to a user page, through a wrong function pointer or return address',
    );
  if (!scene.failsFor('not-executable') || (last && !withholdingLeaf(scene, EXECUTE))) return undefined;
  if (run && !hasCode && around.isComplete) return undefined;
  // What holds the trap handler is no data.
  if (
    run &&
    scene.essentials.some(
      ({ kind, register, va }) => kind === 'fetch' && register && around.runAt(va) === run,
    )
  )
    return undefined;
  if (scene.isNear(scene.sp, scene.pageSize) && hasCode)
    return badAccess(WEIGHT.strong, 'a wild jump onto the stack: a return address has been overwritten');
  const isData = run !== undefined && allows(run.rights, WRITE);
  // Code that goes on past the end of what is executable was given too little.
  const fallsThrough = scene.va - scene.page < 16n && scene.allows('fetch', scene.page - scene.pageSize);
  return badAccess(
    hasCode && isData && !fallsThrough ? WEIGHT.likely : WEIGHT.possible,
    'a wild jump into data, through a wrong function pointer or return address',
  );
}

/** PAN, SMAP and SUM. If the page is rightly the user's, both readings outweigh blaming its entry. */
function kernelIntoUser(scene: Scene): Reading[] {
  const closed = scene.causes.find(({ reason }) => reason === 'user-page');
  if (!closed || scene.kind === 'fetch') return [];
  const stray = "the kernel has followed a user's pointer outside its routines for copying";
  const changes = scene.mendOf(closed, NO_FRAMES);
  if (changes.some(({ kind }) => kind !== 'set') || scene.failsFor('misaligned-access'))
    return [badAccess(WEIGHT.plausible, stray)];
  const unopened: Reading = {
    verdict: 'register',
    text: closed.text,
    weight: WEIGHT.fair + 2,
    blame: closed.culprits.filter((culprit) => typeof culprit === 'string'),
    changes,
  };
  // A whole fix would make the page writable too, and it may be read-only for copy-on-write.
  return [unopened, badAccess(WEIGHT.fair + (scene.failsFor('not-writable') ? 3 : 1), stray)];
}

export const REFUSALS = [
  copyOnWrite,
  writeToCode,
  userIntoKernel,
  userIntoClosedHalf,
  jumpIntoData,
  kernelIntoUser,
];
