import { chooseFixture, chooseGroup, leaveFixtures, openFixture } from '../actions/fixtures.ts';
import { type KeyGroup, motionKeys } from './binding.ts';

export const FIXTURE_KEYS: KeyGroup = {
  title: 'List of fixtures',
  bindings: [
    { ...motionKeys(chooseFixture), does: 'choose', bar: 'choose' },
    {
      keys: { left: chooseGroup(-1), right: chooseGroup(1), h: chooseGroup(-1), l: chooseGroup(1) },
      shown: '← → h l',
      shownInBar: '←→',
      does: 'go to the group before or after',
      bar: 'group',
    },
    { keys: { enter: openFixture }, shown: 'Enter', does: 'open the chosen fixture', bar: 'open' },
    { keys: { escape: leaveFixtures }, shown: 'Esc', does: 'go to the panes', bar: 'panes' },
  ],
};
