import type { Action, ResultShape } from '@trivium/contracts';
import { showShape } from '../system/show-shape';
import { explainShape } from './explain';

/** Absent when the result is a count. */
export function shapeOf(action: Action): ResultShape | undefined {
  if (action.kind === 'query') return action.shape;
  if (action.kind === 'write') return action.output?.shape;
  if (action.kind === 'program') return action.program.shape;
  if (action.kind === 'show') return showShape(action.subject);
  return action.kind === 'explain' ? explainShape(action) : undefined;
}
