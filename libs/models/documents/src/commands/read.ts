import { type Document, documentOf } from '@trivium/values';
import type { Environment } from '../environment';
import { compileFindProjection } from '../find-projection';
import { mapping, type Stage } from '../stages/stage';
import { asDocuments } from '../values/expect';

/** The stages of an `aggregate` command, or those that a `find` command stands for. */
export function stagesOf(command: Document): Document[] {
  if (!command.has('find')) return asDocuments(command.get('pipeline'));
  const stages = { $match: 'filter', $sort: 'sort', $skip: 'skip', $limit: 'limit' };
  return Object.entries(stages)
    .filter(([, option]) => command.has(option))
    .map(([stage, option]) => documentOf({ [stage]: command.get(option) }));
}

/** What follows those stages: the projection of a `find`. */
export const finalStageOf = (command: Document, environment: Environment): Stage =>
  command.has('projection')
    ? mapping(compileFindProjection(command.get('projection'), command.get('filter'), environment))
    : (input) => input;
