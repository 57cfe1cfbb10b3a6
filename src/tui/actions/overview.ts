import { OverviewPage } from '../state/overview-page.ts';
import { type ActionContext, moving } from './action.ts';

export function showOverview({ run }: ActionContext): Promise<void> {
  return run('overview');
}

export const chooseRegion = moving(({ page }, motion) => page instanceof OverviewPage && page.move(motion));

export function zoomIn({ view }: ActionContext): void {
  if (view.page instanceof OverviewPage) view.openPage(view.page.zoomed());
  else view.say('these are the lines of `map`, and as close as it gets; Esc backs out');
}

export function zoomOut({ view }: ActionContext): void {
  if (view.page?.parent) view.openPage(view.page.parent);
  else view.closePage();
}
