/** What the entries on the way to a page allow, as a set of the bits below. */
export type Rights = number;

export const READ: Rights = 1;
export const WRITE: Rights = 2;
export const KERNEL_EXECUTE: Rights = 4;
/** User mode may use the page. */
export const USER: Rights = 8;
/** Apart from `KERNEL_EXECUTE` because AArch64 has a bit for each. */
export const USER_EXECUTE: Rights = 16;

export const EXECUTE: Rights = KERNEL_EXECUTE | USER_EXECUTE;
export const ALL_RIGHTS: Rights = READ | WRITE | EXECUTE | USER;

const RIGHT_LETTERS: Readonly<Record<string, Rights>> = { r: READ, w: WRITE, x: EXECUTE, u: USER };

export function allows(rights: Rights, wanted: Rights): boolean {
  return (rights & wanted) === wanted;
}

/** Whether the page's owner, user mode for a user page and otherwise the kernel, may execute it. */
export function isExecutable(rights: Rights): boolean {
  return allows(rights, allows(rights, USER) ? USER_EXECUTE : KERNEL_EXECUTE);
}

const TEXTS = Array.from({ length: ALL_RIGHTS + 1 }, (_, rights) =>
  [allows(rights, READ), allows(rights, WRITE), isExecutable(rights), allows(rights, USER)]
    .map((granted, index) => (granted ? 'rwxu'[index] : '-'))
    .join(''),
);

/** `rw-u`. */
export function rightsText(rights: Rights): string {
  return TEXTS[rights] ?? '';
}

/** The inverse of `rightsText`; dashes are optional. Undefined if another letter occurs. */
export function parseRights(text: string): Rights | undefined {
  if (!/^[rwxu-]+$/i.test(text)) return undefined;
  return [...text.toLowerCase()].reduce((rights, letter) => rights | (RIGHT_LETTERS[letter] ?? 0), 0);
}

/** `read-only, no-execute, user`. */
export function rightsInWords(rights: Rights): string {
  const data = allows(rights, WRITE) ? 'writable' : allows(rights, READ) ? 'read-only' : 'unreadable';
  const code = isExecutable(rights) ? '' : ', no-execute';
  return `${data}${code}, ${allows(rights, USER) ? 'user' : 'supervisor'}`;
}
