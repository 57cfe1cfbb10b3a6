// The one place where bytes become text.
import { longSize } from '../../core/format.ts';
import { InputError } from '../../core/input-error.ts';

const MAX_SCRIPT_SIZE = 64 * 2 ** 20;
/** The longest string that Node can hold, and so the most that any release can have saved. */
export const MAX_SAVED_SIZE = 2 ** 29 - 24;

export interface DecodedText {
  readonly text: string;
  /** Set when the encoding had to be guessed. */
  readonly guess?: string;
}

export function checkScriptSize(size: number, name: string, isSavedState = false): void {
  if (size <= (isSavedState ? MAX_SAVED_SIZE : MAX_SCRIPT_SIZE)) return;
  throw new InputError(
    `${name} is text, but larger than the ${longSize(BigInt(MAX_SCRIPT_SIZE))} that a script may be`,
    'to load it as raw bytes, use `load FILE at PA`',
  );
}

/** Without a byte-order mark, UTF-16 shows in every other byte of ASCII text being zero. */
function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, 4096);
  const share = (parity: number) =>
    (2 * head.filter((byte, index) => byte === 0 && index % 2 === parity).length) / head.length;
  const [even, odd] = [share(0), share(1)];
  return odd > 0.5 && even < 0.1 ? 'utf-16le' : even > 0.5 && odd < 0.1 ? 'utf-16be' : undefined;
}

export function decodeText(bytes: Uint8Array): DecodedText {
  const order = utf16Order(bytes);
  if (order) return { text: new TextDecoder(order).decode(bytes) };
  try {
    // As a stream, so that a piece of a file may end in the middle of a character.
    return { text: new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: true }) };
  } catch {
    // As a stream too: in one piece, Node 20 decodes this encoding as Latin-1.
    const text = new TextDecoder('windows-1252').decode(bytes, { stream: true }).replace(/^ï»¿/, '');
    return {
      text,
      guess:
        'is not UTF-8, and was read as Windows-1252; save it as UTF-8 if a comment or a file name looks wrong',
    };
  }
}

/** Generous, so that a script with a mistake or a stray byte in it is never taken for a raw image. */
export function looksLikeText(head: Uint8Array): boolean {
  const { text, guess } = decodeText(head);
  const count = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is being counted
  const binary = count(/[\0-\x08\x0e-\x1a\x1c-\x1f\x7f\ufffd\uffff]/g);
  const plain = count(/[\t\n\r -~]/g);
  return (binary <= text.length / 20 || (binary <= 2 && plain >= 8)) && (!guess || plain >= text.length / 5);
}
