import { quote } from '../../language/tokens.ts';
import { findFixture, listFixtures } from '../../sources/fixtures.ts';
import { type ActionContext, moving } from './action.ts';

export function showFixtures({ view }: ActionContext): void {
  if (view.session.guest) view.say('a guest is attached; quit to open a fixture');
  else {
    view.showFixtures(listFixtures());
    view.closePage();
  }
}

export const chooseFixture = moving(({ scrollers, fixtures = [] }, motion) =>
  scrollers.fixtures.select(motion, fixtures.length),
);

export function openFixture({ view: { fixtures, scrollers, session }, run }: ActionContext): Promise<void> {
  const name = fixtures?.[scrollers.fixtures.selected]?.name ?? '';
  session.breakpoints.clear();
  return run(`load ${quote(findFixture(name) ?? '')}`);
}

export function leaveFixtures({ view }: ActionContext): void {
  view.showPanes();
}
