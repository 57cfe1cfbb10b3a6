import type { SourcePlace } from '../sources/symbols/symbols.ts';
import type { RecordFields } from '../task/output.ts';

/** `vm.c:43 in mappages`, or as much of that as is known. */
export function placeText({ function: name, file, line }: SourcePlace): string {
  const source = file && `${file.replace(/^.*[\\/]/s, '')}${line ? `:${line}` : ''}`;
  return [source, name].filter(Boolean).join(' in ');
}

/** The innermost frame is often a helper, so its caller is named too. */
export function writerText(frames: readonly SourcePlace[]): string {
  return frames.slice(0, 2).map(placeText).filter(Boolean).join(', called from ') || 'unnamed code';
}

export function placeFields(place: SourcePlace | undefined): RecordFields {
  return { function: place?.function, file: place?.file, line: place?.line };
}
