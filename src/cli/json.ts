import type { RecordValue } from '../task/output.ts';

/** JSON allows these as they are, but a terminal that shows the output would act on them. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** `JSON.stringify` with a replacer for `bigint` takes three times as long, which shows in `map leaves`. */
export function toJson(value: RecordValue): string {
  if (typeof value === 'bigint') return `"0x${value.toString(16)}"`;
  if (typeof value === 'string') return quoted(value);
  if (typeof value !== 'object' || value === null) return String(value ?? null);
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  let fields = '';
  for (const key in value) {
    const field = (value as Record<string, RecordValue>)[key];
    if (field !== undefined) fields += `${fields && ','}"${key}":${toJson(field)}`;
  }
  return `{${fields}}`;
}

/** Most strings are the same few words. */
const words = new Map<string, string>();
const [LONGEST_WORD, MOST_WORDS] = [16, 256];

function quoted(text: string): string {
  const known = words.get(text);
  if (known) return known;
  const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const json = JSON.stringify(text).replace(UNSAFE, escaped);
  if (text.length <= LONGEST_WORD && words.size < MOST_WORDS) words.set(text, json);
  return json;
}
