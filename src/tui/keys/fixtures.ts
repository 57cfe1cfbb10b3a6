import { quote } from '../../language/tokens.ts';
import { findFixture } from '../../sources/fixtures.ts';
import { type KeyGroup, motions } from './binding.ts';

export const FIXTURE_KEYS: KeyGroup = {
  title: 'List of fixtures',
  bindings: [
    {
      ...motions('choose', ({ scrollers, fixtures = [] }, motion) =>
        scrollers.fixtures.select(motion, fixtures.length),
      ),
      bar: 'choose',
    },
    {
      keys: ['enter'],
      shown: 'Enter',
      does: 'open the chosen fixture',
      bar: 'open',
      run(controller) {
        const { fixtures, scrollers, session } = controller.view;
        session.breakpoints.clear();
        return controller.run(
          `load ${quote(findFixture(fixtures?.[scrollers.fixtures.selected]?.name ?? '') ?? '')}`,
        );
      },
    },
    {
      keys: ['escape'],
      shown: 'Esc',
      does: 'go to the panes',
      bar: 'panes',
      run({ view }) {
        view.fixtures = undefined;
      },
    },
  ],
};
