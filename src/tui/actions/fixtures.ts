import { quote } from '../../core/quoting.ts';
import { findFixture, fixtureAfter, listFixtures } from '../../sources/fixtures.ts';
import { type Action, type ActionContext, moving } from './action.ts';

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

/** To the first fixture of the group before or after. */
export const chooseGroup =
  (direction: 1 | -1): Action =>
  ({ view }) => {
    const { fixtures = [], scrollers } = view;
    const groups = [...new Set(fixtures.map(({ group }) => group))];
    const wanted = groups[groups.indexOf(fixtures[scrollers.fixtures.selected]?.group ?? '') + direction];
    if (wanted) scrollers.fixtures.selectLine(fixtures.findIndex(({ group }) => group === wanted));
    else view.say(`this is the ${direction < 0 ? 'first' : 'last'} group`);
  };

function open({ view, run }: ActionContext, name: string): Promise<void> {
  view.session.breakpoints.clear();
  return run(`load ${quote(findFixture(name) ?? '')}`);
}

export function openFixture(context: ActionContext): Promise<void> {
  const { fixtures, scrollers } = context.view;
  return open(context, fixtures?.[scrollers.fixtures.selected]?.name ?? '');
}

/** After the last lesson, or a file that is none, it shows the list. */
export function openNextLesson(context: ActionContext): unknown {
  const { view } = context;
  const { title } = view.session;
  const next = fixtureAfter(title);
  if (next) return open(context, next.name);
  showFixtures(context);
  const isLast = view.fixtures?.some(({ name }) => `${name}.mmu` === title);
  const reason = isLast ? 'that was the last lesson' : 'no lesson is open, so none comes next';
  return view.fixtures && view.say(`${reason}: choose one from the list, or Esc goes back`);
}

export function leaveFixtures({ view }: ActionContext): void {
  view.showPanes();
}
