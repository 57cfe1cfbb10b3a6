import type { View } from '../state/view.ts';
import { type ActionContext, moving } from './action.ts';

type Search = (view: View, text: string) => boolean;

const inLog: Search = ({ log, session }, text) => log.search(session.timeline, text);
const inPage: Search = ({ page }, text) => page?.search(text) ?? false;

function findNext(view: View, search: Search): void {
  if (!search(view, view.searched)) view.say(`no more of "${view.searched}"`);
}

function askForText(view: View, search: Search): void {
  view.askFor({
    label: '/',
    hint: view.searched && `Enter looks for ${view.searched} again`,
    answer(text) {
      if (text) view.noteSearch(text);
      findNext(view, search);
    },
  });
}

export const scrollRegisters = moving(({ scrollers }, motion) => scrollers.registers.scroll(motion));
export const scrollTlb = moving(({ scrollers }, motion) => scrollers.tlb.scroll(motion));
export const scrollProgram = moving(({ scrollers }, motion) => scrollers.program.scroll(motion));
export const scrollLog = moving(({ log, session }, motion) => log.scroll(session.timeline, motion));
export const scrollPage = moving(({ page }, motion) => page?.scroller.scroll(motion) ?? false);

export function searchLog({ view }: ActionContext): void {
  askForText(view, inLog);
}

export function searchPage({ view }: ActionContext): void {
  askForText(view, inPage);
}

export function findNextInPage({ view }: ActionContext): void {
  findNext(view, inPage);
}

export function applyFix({ view, run }: ActionContext): Promise<void> {
  return run(view.page?.fix?.join('\n') ?? '');
}

export function closePage({ view }: ActionContext): void {
  view.closePage();
}
