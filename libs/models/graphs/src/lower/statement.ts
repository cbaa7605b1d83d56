import { type Entity, type NamespaceRef } from '@trivium/algebra';
import { isView, type Schemas } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { rowsOf } from '@trivium/values';
import { compileExpression } from '../evaluate/expressions';
import type { Run } from '../evaluate/run';
import { Needs } from '../query/needs';
import type { Expression, Match, Query, Variable } from '../query/query';
import { walkSteps } from '../query/walk';
import { entitiesFor, withColumns } from '../sources/tables/layouts';
import { compileSteps } from '../steps/compile';
import type { Operator } from '../steps/operator';
import type { CypherValue } from '../values/value';
import { Selection } from './result';
import { type Prefix, StepLowering } from './steps';

function constantValue(expression: Expression, run: Run): CypherValue | undefined {
  try {
    const value = compileExpression(expression, () => () => null)([], run);
    if (!(value instanceof Promise)) return value;
    value.catch(() => undefined);
  } catch (error) {
    // It may stand where it is never evaluated.
    if (!(error instanceof TriviumError)) throw error;
  }
  return undefined;
}

/** Makes a plan of as much of a statement's start as SQL has a form for. The runtime's operators do the rest. */
export class StatementLowering {
  private readonly needs: Needs;
  private readonly matches: Match[] = [];
  /** Not worth a look at the schema. */
  private readonly isHopeless: boolean;

  constructor(
    private readonly query: Query,
    private readonly namespace: NamespaceRef,
    private readonly writes: boolean,
  ) {
    this.needs = new Needs(query);
    walkSteps(query.steps, { step: (step) => step.kind === 'match' && this.matches.push(step) });
    const first = query.steps.find(({ kind }) => kind !== 'project');
    const blocks = query.steps.some(({ kind }) => kind === 'aggregate' || kind === 'sort');
    const startsWithPattern =
      first?.kind === 'apply' || (first?.kind === 'match' && !first.relationships.some(({ repetition }) => repetition));
    this.isHopeless = !startsWithPattern || (this.mustBlock && !blocks);
  }

  /**
   * A sampled column fails on a value of another type, and the statement is then planned again. That works only while
   * the client has no rows. A write gains only from a plan that gives it no elements.
   */
  private get mustBlock(): boolean {
    return this.namespace.model !== 'relational' || this.writes;
  }

  /** Undefined where no plan helps. */
  async operators(run: Run): Promise<Operator[] | undefined> {
    const isStored = this.namespace.model === 'graph';
    if (this.isHopeless || (isStored && !run.pushdown)) return undefined;
    const { schemas } = run.context;
    const uses = {
      isRead: (variable: Variable) => this.needs.of(variable) !== undefined,
      need: (variable: Variable) => this.needs.ofAll([variable]),
      isMatchedAgain: (variable: Variable) => this.matches.some(({ bound }) => bound.includes(variable)),
    };
    const entities = await (isStored ? this.labelsAndTypes(schemas) : this.tables(schemas));
    const lowering = new StepLowering(entities, isStored, uses, (expression) => constantValue(expression, run));
    for (const prefix of lowering.prefixes(this.query.steps)) {
      const operators =
        prefix.isBlocking || !this.mustBlock ? this.operatorsFor(prefix, !isStored && !this.writes) : undefined;
      if (operators) return operators;
    }
    return undefined;
  }

  private operatorsFor({ relation, rest }: Prefix, readsElements: boolean): Operator[] | undefined {
    const needs = new Needs({ ...this.query, steps: rest });
    const wanted = [...relation.terms].filter(([variable]) => needs.of(variable));
    if (!readsElements && wanted.some(([, term]) => term.kind === 'element')) return undefined;
    const selection = new Selection(relation);
    const readers = wanted.map(([variable, term]) => ({
      slot: variable.slot,
      read: selection.reader(term, needs.ofAll([variable]), variable.name),
    }));
    const { plan } = selection;
    const planned: Operator = {
      name: 'Plan',
      async *run(_input, { run, seeds: [seed = []] }) {
        for await (const batch of run.context.query(plan)) {
          await run.pacer.betweenBatches();
          yield rowsOf(batch).map((cells) => {
            const row = [...seed];
            for (const { slot, read } of readers) row[slot] = read(cells);
            return row;
          });
        }
      },
      explain: async (run) => [await run.context.explain(plan)],
    };
    return [planned, ...compileSteps(rest, needs)];
  }

  private async tables(schemas: Schemas): Promise<Entity[]> {
    const nodes = this.matches.flatMap((match) =>
      match.nodes.filter(({ variable }) => !match.bound.includes(variable)),
    );
    const entities = await entitiesFor(
      nodes.map(({ labels }) => ({ kind: 'node', labels })),
      this.namespace,
      schemas,
    );
    const namesRead = (entity: Entity): string[] =>
      nodes.filter(({ labels }) => labels.includes(entity.name)).flatMap(({ variable }) => this.needs.keysOf(variable));
    return Promise.all(entities.map((entity) => withColumns(entity, namesRead(entity), schemas)));
  }

  private async labelsAndTypes(schemas: Schemas): Promise<Entity[]> {
    const listed = new Set((await schemas.entities(this.namespace)).map(({ name }) => name));
    const names = this.matches.flatMap(({ nodes, relationships }) => [
      ...nodes.flatMap(({ labels }) => labels),
      ...relationships.flatMap(({ types }) => types),
    ]);
    const found = await Promise.all(
      [...new Set(names)].filter((name) => listed.has(name)).map((name) => schemas.entity(this.namespace, name)),
    );
    return found.flatMap((entity) => (entity && !isView(entity) ? [entity] : []));
  }
}
