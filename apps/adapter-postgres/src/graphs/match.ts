import type {
  ElementKind,
  GraphJson,
  PatternElement,
  PatternOutput,
  PatternQuery,
  PatternTerm,
} from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { quoteText } from '../quote';
import { conditionSql, type Terms } from './conditions';
import { hasLabel, tableOf } from './format';
import { property } from './properties';
import { aggregateSql, orderSql } from './summaries';

export interface Statement {
  readonly text: string;
  readonly parameters: readonly Value[];
}

/** Beyond this many, fetching the whole map is as good; a function also takes only 100 arguments. */
const MAX_PICKED_KEYS = 40;

const listOf = (items: readonly string[]): string => `'[' || ${items.join(" || ',' || ") || "''"} || ']'`;

/** `[id, labels, properties]` or `[id, type, start, end, properties]`, as text. */
export function elementJson(alias: string, kind: ElementKind, keys?: readonly string[]): string {
  const picked = keys?.map((key) => `${quoteText(key)}, ${property(alias, key)}`);
  const properties =
    !picked || picked.length > MAX_PICKED_KEYS
      ? `${alias}properties`
      : picked.length === 0
        ? `'{}'`
        : `jsonb_strip_nulls(jsonb_build_object(${picked.join(', ')}))`;
  const columns = kind === 'node' ? ['id', 'labels'] : ['id', 'type', 'start_id', 'end_id'];
  return listOf([...columns.map((column) => `to_json(${alias}${column})`), properties].map((part) => `${part}::text`));
}

type Relationship = Extract<PatternElement, { kind: 'relationship' }>;

/** One pattern as one SELECT. Element i is `ei`. */
class MatchStatement implements Terms {
  readonly parameters: Value[] = [];
  private readonly relationships: [alias: string, relationship: Relationship][];
  /** The nodes whose rows are read. Any other is only an id at the end of a relationship. */
  private readonly readNodes = new Set<number>();

  constructor(
    private readonly schema: string,
    private readonly query: PatternQuery<GraphJson>,
  ) {
    this.relationships = query.elements.flatMap((element, index) =>
      element.kind === 'node' ? [] : [[`e${index}`, element]],
    );
    // PostgreSQL has no statistics for a relationship read both ways, and estimates the join by the nodes'.
    for (const [, { directed, start, end }] of this.relationships) if (!directed) this.readNodes.add(start).add(end);
  }

  bind(value: Value, type: string): string {
    return `$${this.parameters.push(value)}::${type}`;
  }

  id(element: number): string {
    return this.endsAt(element)[0] ?? `${this.alias(element)}id`;
  }

  hasLabel(element: number, label: string): string {
    return hasLabel(this.alias(element), this.kindOf(element), label);
  }

  value(term: PatternTerm<GraphJson>): string {
    if (term.kind === 'property') return property(this.alias(term.element), term.key);
    if (term.kind === 'id' || term.kind === 'elementId')
      return `to_jsonb(${this.id(term.element)}${term.kind === 'id' ? '::bigint' : ''})`;
    throw new TriviumError('PROTOCOL_ERROR', `A stored graph cannot evaluate a term of the kind ${term.kind}.`);
  }

  text(): string {
    const { outputs, conditions, grouped, top } = this.query;
    const selected = outputs.map((output) => this.output(output));
    const order =
      top?.order.map(({ output, descending }) => orderSql(required(selected[output]?.value), descending)) ?? [];
    const irregular = [...selected, ...order].flatMap((part) => part.irregular ?? []).join(' OR ');
    const row = listOf(selected.map(({ json }) => json));
    const filters = [...conditions.map((condition) => conditionSql(condition, this)), ...this.labels()];
    const where = [...this.joins(), ...filters];
    const groups = grouped ? selected.flatMap((part) => part.groups) : [];
    const keys = [...(top && irregular ? [`(${irregular}) IS TRUE DESC`] : []), ...order.flatMap((part) => part.keys)];
    return [
      `SELECT ${irregular ? `CASE WHEN ${irregular} THEN NULL ELSE ${row} END` : row}`,
      `FROM ${this.tables().join(', ')}`,
      where.length > 0 && `WHERE ${where.join(' AND ')}`,
      groups.length > 0 && `GROUP BY ${groups.join(', ')}`,
      keys.length > 0 && `ORDER BY ${keys.join(', ')}`,
      top && `LIMIT ${this.bind(BigInt(top.count), 'bigint')}`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  private output(output: PatternOutput<GraphJson>): {
    json: string;
    value?: string;
    irregular?: string;
    groups: string[];
  } {
    const json = (value: string): string => `coalesce(${value}::text, 'null')`;
    if (output.kind === 'element') {
      const [alias, kind] = [this.alias(output.element), this.kindOf(output.element)];
      const columns = kind === 'node' ? ['id'] : ['id', 'type', 'start_id', 'end_id', 'properties'];
      return { json: elementJson(alias, kind, output.keys), groups: columns.map((column) => alias + column) };
    }
    if (output.kind === 'aggregate') {
      const { term } = output;
      const aggregate = aggregateSql(
        output,
        output.name === 'count' && term?.kind === 'elementId' ? this.id(term.element) : term && this.value(term),
      );
      return { ...aggregate, json: json(aggregate.value), groups: [] };
    }
    const value = this.value(output);
    return { json: json(value), value, groups: [value] };
  }

  private kindOf(element: number): ElementKind {
    return required(this.query.elements[element], 'element').kind;
  }

  private alias(element: number): string {
    if (this.kindOf(element) === 'node') this.readNodes.add(element);
    return `e${element}.`;
  }

  /** The columns of relationships that hold the node's id. */
  private endsAt(node: number): string[] {
    return this.relationships.flatMap(([alias, { start, end, directed }]) => [
      ...(start === node ? [`${alias}.${directed ? 'start_id' : 'from_id'}`] : []),
      ...(end === node ? [`${alias}.${directed ? 'end_id' : 'to_id'}`] : []),
    ]);
  }

  private labels(): string[] {
    return this.query.elements.flatMap((element, index) => {
      if (element.kind === 'node') return element.labels.map((label) => this.hasLabel(index, label));
      return element.types.length > 0 ? [`e${index}.type IN (${element.types.map(quoteText).join(', ')})`] : [];
    });
  }

  private joins(): string[] {
    const adjacent = this.query.elements.flatMap((_, index) => {
      const [first, ...others] = [...(this.readNodes.has(index) ? [`e${index}.id`] : []), ...this.endsAt(index)];
      return others.map((other) => `${other} = ${first}`);
    });
    const distinct = this.relationships.flatMap(([alias, { types, directed }], index) => [
      ...(directed ? [] : [`(${alias}.forward OR ${alias}.start_id <> ${alias}.end_id)`]),
      ...this.relationships
        .slice(0, index)
        .filter(
          ([, other]) =>
            types.length === 0 || other.types.length === 0 || types.some((type) => other.types.includes(type)),
        )
        .map(([other]) => `${other}.id <> ${alias}.id`),
    ]);
    return [...adjacent, ...distinct];
  }

  private tables(): string[] {
    const relationships = tableOf(this.schema, 'relationship');
    // Neither half has a WHERE, which would keep a join from reaching its indexes.
    const bothWays = `(SELECT *, start_id AS from_id, end_id AS to_id, true AS forward FROM ${relationships} UNION ALL SELECT *, end_id, start_id, false FROM ${relationships})`;
    return this.query.elements.flatMap((element, index) => {
      if (element.kind === 'relationship') return [`${element.directed ? relationships : bothWays} e${index}`];
      return this.readNodes.has(index) || this.relationships.length === 0
        ? [`${tableOf(this.schema, 'node')} e${index}`]
        : [];
    });
  }
}

export function matchStatement(schema: string, query: PatternQuery<GraphJson>): Statement {
  const statement = new MatchStatement(schema, query);
  return { text: statement.text(), parameters: statement.parameters };
}
