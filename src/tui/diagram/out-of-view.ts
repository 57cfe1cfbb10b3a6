import { counted } from '../../core/format.ts';
import type { Geometry } from './geometry.ts';

/** Says what a pane of this width leaves out of a diagram, if anything. */
export function outOfView({ tables, frame, left }: Geometry, width: number): string {
  if (left <= 0 && frame.x + frame.width <= left + width) return '';
  const boxes = [...tables, frame];
  const before = boxes.filter(({ x }) => x < left).length;
  const after = boxes.filter((box) => box.x + box.width > left + width).length;
  const sides = [
    ...(before > 0 ? [`◂ ${counted(before, 'more box', 'more boxes')}`] : []),
    ...(after > 0 ? [`${counted(after, 'more box', 'more boxes')} ▸`] : []),
  ];
  return sides.length > 0 ? `${sides.join(', ')} · the view follows the steps` : '';
}
