import type {
  ChangeOperation,
  ElementKind,
  GraphJson,
  NamespaceRef,
  PatternOutput,
  PatternTerm,
  Privilege,
  StoredGraphOperation,
} from '@trivium/algebra';
import type { ExecutionContext, ExplainNode, FragmentRequest } from '@trivium/contracts';
import { collectRows, rowsOf, types, type Value } from '@trivium/values';
import type { Memory } from '../evaluate/memory';
import type { Listing } from '../query/query';
import { Instant } from '../temporal/instant';
import type { Pending } from '../updating/pending';
import { storable } from '../updating/storable';
import type { Applied, GraphStore } from '../updating/store';
import { fromJson, isStorable, JsonReader, toJson } from '../values/graph-json';
import { type CypherList, type CypherValue, type Element, isList, Node, Relationship } from '../values/value';
import { schemaGraph, type SchemaLink } from './schema-graph';
import { type Condition, mapPattern, type Pattern } from './source';

/** In the store NaN equals itself, and a list with a null in it is simply unequal. */
const equalsAsStored = (value: CypherValue): boolean =>
  value === null || (isStorable(value) && ![value].flat().some((item) => Number.isNaN(item)));

const ordersAsStored = (value: CypherValue): boolean =>
  equalsAsStored(value) && (value === null || typeof value !== 'object' || value instanceof Instant);

const isStoredTerm = (term: PatternTerm<CypherValue>): boolean => term.kind !== 'arithmetic' && term.kind !== 'value';

/** Whether the store gives the condition Cypher's meaning. The term of the pattern is always on the left. */
function isExact(condition: Condition): boolean {
  switch (condition.kind) {
    case 'compare': {
      const { operator, left, right } = condition;
      if (!isStoredTerm(left)) return false;
      const isEquality = operator === '=' || operator === '<>';
      if (right.kind !== 'value')
        return left.kind === right.kind && (left.kind === 'id' || (left.kind === 'elementId' && isEquality));
      if (operator === 'IN') return isList(right.value) && right.value.every(equalsAsStored);
      return isEquality ? equalsAsStored(right.value) : ordersAsStored(right.value);
    }
    case 'isNull':
      return isStoredTerm(condition.term);
    case 'hasLabel':
      return true;
    case 'not':
      return isExact(condition.condition);
    case 'and':
    case 'or':
      return condition.conditions.every(isExact);
  }
}

/** Nothing stored equals a map or NaN, so where only the rows that pass matter they can be left out of a list. */
function withoutMisses(condition: Condition): Condition {
  if (condition.kind !== 'compare' || condition.operator !== 'IN' || condition.right.kind !== 'value') return condition;
  const { value } = condition.right;
  return isList(value) ? { ...condition, right: { kind: 'value', value: value.filter(equalsAsStored) } } : condition;
}

function isStoredOutput(output: PatternOutput<CypherValue>): boolean {
  if (output.kind === 'aggregate') return !output.term || isStoredTerm(output.term);
  return output.kind === 'element' || isStoredTerm(output);
}

/** Reads `[id, labels, properties]` or `[id, type, start, end, properties]`. */
function readElement(reader: JsonReader, kind: ElementKind): Element {
  reader.step();
  const id = reader.string();
  const element =
    kind === 'node'
      ? new Node(
          id,
          reader.items(() => reader.string()),
          reader.properties(),
        )
      : new Relationship(id, reader.string(), reader.string(), reader.string(), reader.properties());
  reader.step();
  return element;
}

function readMatch(json: GraphJson, { elements, outputs }: Pattern): CypherList {
  const reader = new JsonReader(json);
  return reader.items((index) => {
    const output = outputs[index];
    return output?.kind === 'element' ? readElement(reader, elements[output.element]?.kind ?? 'node') : reader.value();
  });
}

function readLink(json: GraphJson): SchemaLink {
  const reader = new JsonReader(json);
  reader.step();
  return [reader.string(), reader.string(), reader.string()];
}

const isText = (cell: Value | undefined): cell is string => typeof cell === 'string';

/** A graph in a source that only keeps it. Each pattern is one statement there. */
export class StoredGraph implements GraphStore {
  readonly fillsIn = false;
  readonly storable = storable;

  constructor(
    private readonly context: ExecutionContext,
    private readonly namespace: NamespaceRef,
    private readonly memory: Memory,
  ) {}

  async *match(pattern: Pattern): AsyncGenerator<CypherList[]> {
    for await (const batch of this.context.send(this.matchRequest(pattern))) {
      yield rowsOf(batch).flatMap(([json]) => (isText(json) ? [readMatch(json, pattern)] : []));
    }
  }

  async summarize(pattern: Pattern): Promise<CypherList[] | undefined> {
    if (!this.canSummarize(pattern)) return undefined;
    using held = this.memory.reserve();
    const matches: CypherList[] = [];
    for await (const batch of this.context.send(this.matchRequest(pattern))) {
      for (const [json] of rowsOf(batch)) {
        // The runtime can spill what this could not hold.
        if (!isText(json) || this.memory.isCrowded) return undefined;
        const match = readMatch(json, pattern);
        held.holdRow(match);
        matches.push(match);
      }
    }
    return matches;
  }

  async explain(pattern: Pattern, exact: boolean): Promise<ExplainNode[] | undefined> {
    if (exact && !this.canSummarize(pattern)) return undefined;
    const native = await this.context.nativeText(this.matchRequest(pattern));
    return [{ operator: 'Fragment', source: this.namespace.source, native, inputs: [] }];
  }

  async list(of: Listing): Promise<CypherList> {
    if (of === 'schema') {
      const labels = (await this.ask({ kind: 'list', of: 'labels' }, 'select')).map((json) =>
        new JsonReader(json).string(),
      );
      const links = (await this.ask({ kind: 'list', of: 'links' }, 'select')).map(readLink);
      return [schemaGraph(labels, links)];
    }
    const rows = await this.ask({ kind: 'list', of }, 'select');
    return rows.map((json) => (of === 'indexes' ? new JsonReader(json).properties() : fromJson(json)));
  }

  async reserveIds(count: number): Promise<string[]> {
    return (await this.ask({ kind: 'reserveIds', count }, 'insert')).map((json) => new JsonReader(json).string());
  }

  newNode(id: string, labels: readonly string[]): Node {
    return new Node(id, labels, new Map());
  }

  async lock(elements: readonly Element[], privilege: Privilege): Promise<Element[]> {
    const of = elements[0] instanceof Node ? 'node' : 'relationship';
    const locked = await this.ask({ kind: 'lock', of, ids: elements.map(({ id }) => id) }, privilege);
    return locked.map((json) => readElement(new JsonReader(json), of));
  }

  async apply(pending: Pending): Promise<Applied> {
    let detached = 0;
    for (const [operation, privilege] of pending.operations()) detached += await this.change(operation, privilege);
    return { detached, settled: new Map() };
  }

  async checkIsolated(ids: readonly string[]): Promise<void> {
    await this.change({ kind: 'change', isolatedNodes: ids }, 'delete');
  }

  /** Gives the number of relationships that went with detached nodes. */
  private async change(operation: ChangeOperation, privilege: Privilege): Promise<number> {
    const [[detached] = []] = await collectRows(this.context.send(this.request(operation, privilege)));
    return Number(detached);
  }

  private canSummarize({ conditions, outputs }: Pattern): boolean {
    return conditions.map(withoutMisses).every(isExact) && outputs.every(isStoredOutput);
  }

  private matchRequest(pattern: Pattern): FragmentRequest {
    const conditions = pattern.conditions.map(withoutMisses).filter(isExact);
    return this.request({ kind: 'match', query: mapPattern({ ...pattern, conditions }, toJson) }, 'select');
  }

  private async ask(operation: StoredGraphOperation, privilege: Privilege): Promise<GraphJson[]> {
    return (await collectRows(this.context.send(this.request(operation, privilege)))).flat().filter(isText);
  }

  private request(operation: StoredGraphOperation, privilege: Privilege): FragmentRequest {
    const resultTypes = [operation.kind === 'change' ? types.bigint : types.text];
    return { fragment: { kind: 'graph', namespace: this.namespace, privileges: [privilege], operation, resultTypes } };
  }
}
