import type { ConditionPlace, CypherOutline, NodeTypeCall } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import { isNode } from 'neo4j-driver';
import { checkName, MARKER, RESERVED_PREFIX } from './recovery';

/** Text to put before and after a part of the statement. */
interface Wrapping {
  readonly span: Span;
  readonly before: string;
  readonly after: string;
}

const isEmpty = ({ start, end }: Span): boolean => start === end;

const restricting = ({ where }: ConditionPlace, condition: string): Wrapping =>
  isEmpty(where)
    ? { span: where, before: `WHERE ${condition}`, after: '' }
    : { span: where, before: `${condition} AND (`, after: ')' };

const withoutMarkerLabel = (span: Span): Wrapping =>
  isEmpty(span) ? { span, before: `:!${MARKER}`, after: '' } : { span, before: `!${MARKER}&(`, after: ')' };

/** A reserved name becomes null, which Neo4j refuses as a label. */
function withoutReservedNames(span: Span): Wrapping {
  const name = `${RESERVED_PREFIX}name`;
  const after = `) | CASE WHEN ${name} STARTS WITH '${RESERVED_PREFIX}' THEN null ELSE ${name} END]`;
  return { span, before: `[${name} IN [] + (`, after };
}

/** The call need not yield the labels, so it moves into a subquery that does. Its WHERE then belongs to the WITH. */
function withoutMarkerType({ call, firstColumn, variables }: NodeTypeCall): Wrapping[] {
  const labels = `${RESERVED_PREFIX}labels`;
  const after = `WHERE NOT '${MARKER}' IN ${labels} RETURN ${variables.join(', ')} } WITH *`;
  return [
    { span: call, before: 'CALL {', after },
    { span: { start: firstColumn, end: firstColumn }, before: `nodeLabels AS ${labels},`, after: '' },
  ];
}

/**
 * The statement, changed so that it can neither see nor touch a commit marker. Neo4j has nowhere to commit one but the
 * graph itself. A marker has no relationships and none of a user's labels, which leaves few places where it could be met.
 */
export function concealMarkers(text: string, outline: CypherOutline): string {
  for (const name of outline.names) checkName(name.toLowerCase());
  const wrappings = [
    ...outline.namedNodes.map((place) => restricting(place, `NOT ${place.variable}:${MARKER}`)),
    ...outline.anonymousNodes.map(withoutMarkerLabel),
    ...outline.computedLabels.map(withoutReservedNames),
    ...(outline.nodeTypeCalls ?? []).flatMap(withoutMarkerType),
    ...outline.listedNames.map((place) => restricting(place, `NOT ${place.variable} STARTS WITH '${RESERVED_PREFIX}'`)),
  ];
  const insertions = wrappings
    .flatMap(({ span, before, after }) => [
      { offset: span.start, inserted: before },
      { offset: span.end, inserted: after },
    ])
    .sort((left, right) => left.offset - right.offset);

  let concealed = '';
  let copied = 0;
  for (const { offset, inserted } of insertions) {
    concealed += `${text.slice(copied, offset)} ${inserted} `;
    copied = offset;
  }
  return concealed + text.slice(copied);
}

/** `db.schema.visualization()` lists a node for each label. Cypher cannot read such a node, so only the result can be mended. */
export const withoutMarkers = (cell: unknown): unknown =>
  Array.isArray(cell) ? cell.filter((item) => !(isNode(item) && item.labels.includes(MARKER))) : cell;
