// The mistakes that only a hypervisor can make. They look at its stage alone.

import { SV39X4 } from '../../arch/common/rule-examples.ts';
import { findingFor, type Rule, type Survey } from '../../arch/contract/rule.ts';
import { entryAt } from '../../arch/radix/causes.ts';
import { RadixMmu } from '../../arch/radix/mmu.ts';
import { BaseSecondStage } from '../../arch/radix/second-stage.ts';
import { mergeRanges, rangeOf } from '../../core/address.ts';
import { allows, USER, WRITE } from '../../core/rights.ts';

function secondStageOf({ machine: { mmu } }: Survey): RadixMmu['paging'] | undefined {
  return mmu instanceof RadixMmu && mmu.paging instanceof BaseSecondStage ? mmu.paging : undefined;
}

const unusableSecondStage: Rule = {
  name: 'second-stage-unusable',
  summary:
    'a second stage that its registers keep from being walked, or a page of it that faults on every access',
  example: [...SV39X4, 'entry stage=2 0x4000 1 0x40000000 V R W X A D'],
  *find(survey) {
    const paging = secondStageOf(survey);
    if (!paging) return;
    const { refusal } = paging.treeFor(0n);
    if (refusal)
      yield {
        severity: 'error',
        message: refusal.text,
        blame: refusal.culprits,
        remedy: 'correct that register',
      };
    const leaves = survey.sightings.filter(({ entry }) => entry.decoded.kind === 'leaf');
    yield* findingFor(
      leaves.filter(
        ({ entry: { decoded }, inherited }) =>
          'grants' in decoded && !allows(inherited & decoded.grants, USER),
      ),
      (name) => ({
        severity: 'error',
        message: `${name} maps a page without the user right, so the guest faults on it: this stage takes every access for a user's`,
        remedy: "set U for the pages of the guest's kernel too",
      }),
    );
    yield* findingFor(
      leaves.filter(({ entry }) => paging.usageFault?.(entry, 'read')),
      (name, { entry }) => ({
        severity: 'warning',
        message: paging.usageFault?.(entry, 'read')?.text ?? name,
        remedy: 'set it when you make the entry, unless your fault handler does',
      }),
    );
  },
};

const guestReachesHostTables: Rule = {
  name: 'guest-reaches-second-stage',
  summary: "a second stage that gives the guest a frame of its own tables, and so all of the host's memory",
  example: [...SV39X4, 'entry stage=2 0x4000 0 0 V R W X U A D'],
  find(survey) {
    if (!secondStageOf(survey)) return [];
    const frames = mergeRanges(survey.tables.map(({ pa, size }) => rangeOf(pa, size)));
    const leaves = [...survey.leavesOver(frames)].filter(
      ({ decoded }) => 'grants' in decoded && allows(decoded.grants, USER | WRITE),
    );
    return leaves.slice(0, 1).map((first) => ({
      severity: 'warning',
      message: `${entryAt(first)} lets the guest write to a table of the second stage, and so reach any of the host's memory`,
      blame: leaves.map(({ pa }) => pa),
      remedy: "keep those tables outside the guest's memory",
    }));
  },
};

export const SECOND_STAGE_RULES = [unusableSecondStage, guestReachesHostTables];
