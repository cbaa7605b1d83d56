import { typeError } from '../errors';
import { type Row, valueIn } from '../evaluate/run';
import type { Match, Variable } from '../query/query';
import type { Operator } from '../steps/operator';
import { namesOf } from '../steps/rows';
import { isElement, kindOf, Path, Relationship } from '../values/value';

const keeping = (name: string, variables: readonly Variable[], test: (row: Row) => boolean): Operator => ({
  name,
  detail: namesOf(variables),
  async *run(input) {
    for await (const rows of input) yield rows.filter(test);
  },
});

/** A variable that is null, or whose element has been deleted, matches nothing. */
export function requireElements({ nodes, bound }: Match): Operator {
  const kinds = bound.map((variable) => (nodes.some((node) => node.variable === variable) ? 'node' : 'relationship'));
  return keeping('Argument', bound, (row) =>
    bound.every((variable, index) => {
      const value = valueIn(row, variable);
      if (value !== null && kindOf(value) !== kinds[index])
        throw typeError(
          `"${variable.name}" stands for a ${kinds[index]} in the pattern, but is of type ${kindOf(value)}.`,
        );
      return isElement(value) && !value.deleted;
    }),
  );
}

/** No relationship appears twice in one match. The variables hold relationships and paths. */
export const keepDisjoint = (variables: readonly Variable[]): Operator =>
  keeping('DistinctRelationships', variables, (row) => {
    const ids = variables.flatMap((variable) => {
      const value = valueIn(row, variable);
      return (value instanceof Path ? value.relationships : value instanceof Relationship ? [value] : []).map(
        ({ id }) => id,
      );
    });
    return new Set(ids).size === ids.length;
  });
