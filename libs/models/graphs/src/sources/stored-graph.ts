import type {
  ChangeOperation,
  ElementKind,
  GraphJson,
  NamespaceRef,
  Privilege,
  StoredGraphOperation,
} from '@trivium/algebra';
import { type ExecutionContext, type ExplainNode, type FragmentRequest } from '@trivium/contracts';
import { collectRows, types, type Value } from '@trivium/values';
import { type ElementRead, StoredScans } from '../lower/stored-scans';
import type { Listing } from '../query/query';
import { walkSteps } from '../query/walk';
import type { Pending } from '../updating/pending';
import { storable } from '../updating/storable';
import type { Applied, GraphStore } from '../updating/store';
import { fromJson, JsonReader } from '../values/graph-json';
import { type CypherList, type Element, Node, Relationship } from '../values/value';
import { matchesOf, type PatternPlan, planFor } from './pattern-plan';
import { schemaGraph, type SchemaLink } from './schema-graph';
import type { Pattern } from './source';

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

function readLink(json: GraphJson): SchemaLink {
  const reader = new JsonReader(json);
  reader.step();
  return [reader.string(), reader.string(), reader.string()];
}

const isText = (cell: Value | undefined): cell is string => typeof cell === 'string';

/** A graph in a source that only keeps it. Each pattern is one plan of scans. */
export class StoredGraph implements GraphStore {
  readonly fillsIn: boolean = false;
  readonly storable = storable;

  constructor(
    protected readonly context: ExecutionContext,
    protected readonly namespace: NamespaceRef,
  ) {}

  async *match(pattern: Pattern): AsyncGenerator<CypherList[]> {
    const planned = this.plan(pattern);
    if (planned) yield* matchesOf(planned, this.context);
  }

  async explain(pattern: Pattern): Promise<ExplainNode[]> {
    const planned = this.plan(pattern);
    return planned ? [await this.context.explain(planned.plan)] : [];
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

  async apply(pending: Pending, _isLast: boolean): Promise<Applied> {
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

  private plan(pattern: Pattern): PatternPlan | undefined {
    const tested = pattern.elements.map(() => new Set<string>());
    const labelled = new Set<number>();
    walkSteps([{ kind: 'filter', conditions: pattern.conditions }], {
      expression(part, parent) {
        if (part.kind !== 'variable') return;
        if (parent?.kind === 'property') tested[part.variable.slot]?.add(parent.key);
        if (parent?.kind === 'call' && parent.name === 'hasLabel') labelled.add(part.variable.slot);
      },
    });
    const readAt = (position: number): ElementRead => {
      const need = pattern.outputs.find((output) => output.element === position && output.need)?.need;
      const keys = [...new Set([...(tested[position] ?? []), ...(need === 'all' ? [] : (need ?? []))])];
      return { keys, needsRow: need !== undefined || keys.length > 0 || labelled.has(position) };
    };
    const scans = new StoredScans(this.namespace);
    return planFor(pattern, 'graph', (placed, relation) => scans.join(pattern.elements, readAt, placed, relation));
  }

  private async ask(operation: StoredGraphOperation, privilege: Privilege): Promise<GraphJson[]> {
    return (await collectRows(this.context.send(this.request(operation, privilege)))).flat().filter(isText);
  }

  private request(operation: StoredGraphOperation, privilege: Privilege): FragmentRequest {
    const resultTypes = [operation.kind === 'change' ? types.bigint : types.text];
    return { fragment: { kind: 'graph', namespace: this.namespace, privileges: [privilege], operation, resultTypes } };
  }
}
