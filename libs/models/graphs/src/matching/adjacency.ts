import type { ExplainNode } from '@trivium/contracts';
import { after, Batcher, type Eventually } from '../evaluate/eventually';
import type { Evaluator } from '../evaluate/expressions';
import type { Reservation } from '../evaluate/memory';
import type { Row, Run } from '../evaluate/run';
import type { PatternRelationship, Repetition } from '../query/query';
import { hasId, type Pattern } from '../sources/source';
import { chunks, type Compiler } from '../steps/operator';
import { Node, Path, Relationship } from '../values/value';
import { relationshipElement } from './component';
import { type ConditionTemplate, templateOf } from './conditions';

export interface Hop {
  readonly relationship: Relationship;
  readonly node: Node;
}

/** A path as a chain back to its start, so that paths share what they have in common. */
export interface Trail {
  readonly node: Node;
  readonly relationship?: Relationship;
  readonly previous?: Trail;
}

/** A trail from the node in a row. */
export interface Walk extends Trail {
  readonly row: Row;
}

export const TRAIL_BYTES = 64;

export function uses(trail: Trail, { id }: Relationship): boolean {
  for (let link: Trail | undefined = trail; link; link = link.previous) if (link.relationship?.id === id) return true;
  return false;
}

/** @param reversed starts the path where the trail ends */
export function pathOf(trail: Trail, reversed: boolean): Path {
  const nodes: Node[] = [];
  const relationships: Relationship[] = [];
  for (let link: Trail | undefined = trail; link; link = link.previous) {
    nodes.push(link.node);
    if (link.relationship) relationships.push(link.relationship);
  }
  return reversed ? new Path(nodes, relationships) : new Path(nodes.reverse(), relationships.reverse());
}

const MAX_FRONTIER = 100_000;

/** One hop of a repeated relationship, from its left end or, reversed, from its right. */
export class HopQuery {
  private readonly shape: Omit<Pattern, 'conditions'>;
  private readonly templates: ConditionTemplate[];
  private readonly test?: Evaluator;

  constructor(
    relationship: PatternRelationship,
    private readonly repetition: Repetition,
    reversed: boolean,
    compiler: Compiler,
  ) {
    const { variable, left, right } = relationship;
    const { item, node, conditions } = repetition;
    const anyNode = { kind: 'node', labels: [] } as const;
    this.shape = {
      elements: [anyNode, anyNode, relationshipElement(relationship, Number(reversed), Number(!reversed))],
      outputs: [
        { element: 0 },
        { element: 2, need: compiler.needs.ofAll([variable, item]) },
        { element: 1, need: compiler.needs.ofAll([variable, reversed ? left : right]) },
      ],
    };
    const positions = new Map([
      [node, 1],
      [item, 2],
    ]);
    this.templates = conditions
      .flatMap((condition) => templateOf(condition, positions, compiler) ?? [])
      .filter(({ isFixed }) => isFixed);
    if (conditions.length > 0) this.test = compiler.expression({ kind: 'and', args: conditions });
  }

  async pattern(ids: readonly string[], run: Run): Promise<Pattern> {
    const conditions = [hasId(0, ids)];
    if (run.pushdown) for (const template of this.templates) conditions.push(await template.fill([], run));
    return { ...this.shape, conditions };
  }

  /** Those of the hops that meet the conditions in the row. */
  allowed(hops: readonly Hop[], row: Row, run: Run): Eventually<readonly Hop[]> {
    const { test, repetition } = this;
    if (!test) return hops;
    const results = run.pacer.map(hops, ({ relationship, node }) => {
      const scratch = row.with(repetition.item.slot, relationship);
      scratch[repetition.node.slot] = node;
      return test(scratch, run);
    });
    return after(results, (holds) => hops.filter((_, index) => holds[index] === true));
  }

  async explain(run: Run): Promise<ExplainNode[]> {
    return run.graph.explain(await this.pattern([], run));
  }
}

/** The hops from each node that has been asked for. Frontiers that are asked for together are one round trip. */
export class Adjacency {
  private readonly hops = new Map<string, Hop[]>();
  private readonly batcher = new Batcher((frontiers: readonly (readonly string[])[]) =>
    this.fetch(new Set(frontiers.flat())),
  );

  constructor(
    private readonly query: HopQuery,
    private readonly run: Run,
    private readonly held: Reservation,
  ) {}

  async load(frontier: readonly { readonly node: Node }[]): Promise<void> {
    const missing = frontier.map(({ node }) => node.id).filter((id) => !this.hops.has(id));
    if (missing.length > 0) await this.batcher.request(missing);
  }

  /** The node must have been loaded. */
  from(node: Node, row: Row): Eventually<readonly Hop[]> {
    return this.query.allowed(this.hops.get(node.id) ?? [], row, this.run);
  }

  private async fetch(wanted: ReadonlySet<string>): Promise<void> {
    for (const ids of chunks([...wanted], MAX_FRONTIER)) {
      const found = new Map<unknown, Hop[]>(ids.map((id) => [id, []]));
      for await (const matches of this.run.graph.match(await this.query.pattern(ids, this.run))) {
        for (const match of matches) {
          const [from, relationship, node] = match;
          this.held.holdRow(match);
          if (relationship instanceof Relationship && node instanceof Node)
            found.get(from)?.push({ relationship, node });
        }
      }
      for (const id of ids) this.hops.set(id, found.get(id) ?? []);
    }
  }
}
