import { ALL_ELEMENTS, type Entity, type NamespaceRef } from '@trivium/algebra';
import { isView, type Schemas } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { rowsOf } from '@trivium/values';
import { compileExpression } from '../evaluate/expressions';
import type { Run } from '../evaluate/run';
import { hoistConditions } from '../query/hoist';
import { Needs } from '../query/needs';
import type { Expression, Match, PatternRelationship, Query, Step, Variable } from '../query/query';
import { matchesWantedOnce } from '../query/repeats';
import { partsOf, variablesOf, walkSteps } from '../query/walk';
import { entitiesFor, withColumns } from '../sources/tables/layouts';
import { compileSteps } from '../steps/compile';
import type { Operator } from '../steps/operator';
import type { CypherValue } from '../values/value';
import type { Uses } from './aggregate';
import type { Graph } from './match';
import type { Relation } from './relation';
import { overColumns } from './remainder';
import { isReadable, Selection } from './result';
import { StepLowering } from './steps';
import { scannedName, StoredScans } from './stored-scans';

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

const conditionsOf = (step: Step): readonly Expression[] =>
  step.kind === 'filter' || step.kind === 'match' ? step.conditions : [];

const mayBlock = (steps: readonly Step[]): boolean =>
  steps.some((step) => step.kind === 'aggregate' || step.kind === 'sort' || mayBlock(partsOf(step).steps ?? []));

/** What runs a statement, and the length of its rows. */
export interface Pipeline {
  readonly operators: readonly Operator[];
  readonly slots: number;
}

interface Lowered extends Pipeline {
  readonly stepsLeft: number;
  readonly conditionsLeft: number;
}

/** Makes a plan of as much of a statement's start as SQL has a form for. The runtime's operators do the rest. */
export class StatementLowering {
  private readonly needs: Needs;
  private readonly matches: Match[] = [];
  private readonly wantedOnce: ReadonlySet<Match>;
  /** The variables that conditions read. */
  private readonly tested = new Set<Variable>();
  /** Not worth a look at the schema. */
  private readonly isHopeless: boolean;

  private readonly steps: readonly Step[];
  private readonly blocks: boolean;

  constructor(
    private readonly query: Query,
    private readonly namespace: NamespaceRef,
    private readonly writes: boolean,
  ) {
    this.steps = hoistConditions(query.steps);
    this.needs = new Needs({ ...query, steps: this.steps });
    walkSteps(this.steps, { step: (step) => step.kind === 'match' && this.matches.push(step) });
    walkSteps(this.steps, {
      step: (step) => conditionsOf(step).forEach((each) => variablesOf(each).forEach((read) => this.tested.add(read))),
    });
    const first = this.steps.find(({ kind }) => kind !== 'project');
    this.wantedOnce = matchesWantedOnce(this.steps);
    this.blocks = mayBlock(this.steps);
    const startsWithPattern =
      first?.kind === 'apply' ||
      first?.kind === 'union' ||
      (first?.kind === 'match' &&
        !first.relationships.some(({ variable, repetition }) => repetition && this.needs.of(variable) === 'all'));
    this.isHopeless = !startsWithPattern || (!this.blocks && (writes || namespace.model === 'document'));
  }

  /**
   * Undefined where no plan helps. A sampled column fails on a value of another type, and the statement is then planned
   * again. That works only while the client has no rows, so only a plan that blocks may read one. A write gains only from
   * such a plan too.
   */
  async pipeline(run: Run): Promise<Pipeline | undefined> {
    const { model } = this.namespace;
    if (this.isHopeless || (model === 'graph' && !run.context.pushdown)) return undefined;
    const { schemas } = run.context;
    if (model !== 'graph') {
      const plans = model === 'document' || this.writes ? 'if blocking' : 'any';
      return this.lower({ entities: await this.tables(schemas), walks: false }, plans, run);
    }
    const { nodes } = await schemas.capabilities(this.namespace.source);
    const isRestricted = schemas.isRestricted(this.namespace);
    const graphOf = (entities: readonly Entity[], infersLabels = false): Graph => ({
      entities,
      stored: new StoredScans(this.namespace, entities, infersLabels && !isRestricted),
      walks: !isRestricted && nodes.includes('recursive') && nodes.includes('values'),
    });
    const described = this.blocks ? await this.labelsAndTypes(schemas) : undefined;
    const blocking = described && this.lowerBlocking(graphOf(described, true), graphOf(described), run);
    if (blocking ?? this.writes) return blocking;

    // It is worth blocking for a condition that only the sample's types can lower, unless a limit may stop early.
    const untyped = this.lower(graphOf([]), 'any', run);
    const left = untyped?.conditionsLeft ?? Infinity;
    if (left === 0 || this.steps.some(({ kind }) => kind === 'slice')) return untyped;
    const typed = this.lower(graphOf(described ?? (await this.labelsAndTypes(schemas))), 'made blocking', run);
    return typed && typed.conditionsLeft < left ? typed : untyped;
  }

  /** A node whose label is inferred has no row, which the steps after the plan may turn out to need. */
  private lowerBlocking(inferring: Graph, scanning: Graph, run: Run): Lowered | undefined {
    const inferred = this.lower(inferring, 'if blocking', run);
    if (inferred?.stepsLeft === 0) return inferred;
    const scanned = this.lower(scanning, 'if blocking', run);
    return inferred && inferred.stepsLeft <= (scanned?.stepsLeft ?? Infinity) ? inferred : scanned;
  }

  private lower(graph: Graph, plans: 'any' | 'if blocking' | 'made blocking', run: Run): Lowered | undefined {
    const { needs, tested } = this;
    const uses: Uses = {
      isRead: (variable) => needs.of(variable) !== undefined,
      need: (variable) => needs.ofAll([variable]),
      read(variable) {
        const keys = needs.keysOf(variable);
        return { keys, needsRow: keys.length > 0 || needs.of(variable) === 'all', isUntested: !tested.has(variable) };
      },
      isMatchedAgain: (variable) => this.matches.some(({ bound }) => bound.includes(variable)),
      isWantedOnce: (match) => this.wantedOnce.has(match),
    };
    const lowering = new StepLowering(
      this.namespace.model,
      graph,
      uses,
      (expression) => constantValue(expression, run),
      this.query.slots,
    );
    for (const { relation, rest } of lowering.prefixes(this.steps)) {
      if (plans === 'if blocking' && !relation.isBlocking) continue;
      if (plans !== 'any') relation.block();
      const newVariable = (name: string): Variable => lowering.newVariable(name);
      const operators = this.operatorsFor(relation, this.writes ? rest : overColumns(rest, relation, newVariable));
      const conditions = rest.flatMap(conditionsOf);
      if (operators)
        return { operators, slots: lowering.slots, stepsLeft: rest.length, conditionsLeft: conditions.length };
    }
    return undefined;
  }

  private operatorsFor(relation: Relation, rest: readonly Step[]): Operator[] | undefined {
    const needs = new Needs({ ...this.query, steps: rest });
    const wanted = [...relation.terms].filter(([variable]) => needs.of(variable));
    // A write keeps one object for each element, and so must find them itself.
    if (this.writes && wanted.some(([, term]) => term.kind === 'element')) return undefined;
    if (!wanted.every(([variable, term]) => isReadable(term, needs.ofAll([variable])))) return undefined;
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
          await run.pacer.pauseIfDue();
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

  /** Those whose properties are read, and the types that could vouch for a label. */
  private async labelsAndTypes(schemas: Schemas): Promise<Entity[]> {
    const isRead = ({ variable }: { readonly variable: Variable }): boolean => this.needs.keysOf(variable).length > 0;
    const couldVouch = ({ left, right, repetition }: PatternRelationship, nodes: Match['nodes']): boolean =>
      !repetition && nodes.some((node) => [left, right].includes(node.variable) && node.labels.length > 0);
    const names = new Set(
      this.matches.flatMap(({ nodes, relationships, bound }) => [
        ...nodes
          .filter((node) => isRead(node) && !bound.includes(node.variable))
          .map(({ labels }) => scannedName('node', labels)),
        ...relationships
          .filter((each) => isRead(each) || couldVouch(each, nodes))
          .flatMap(({ types }) => (types.length === 1 ? types : [])),
      ]),
    );
    const listed = names.size > 0 ? await schemas.entities(this.namespace) : [];
    const found = await Promise.all(
      [...names]
        .filter((name) => name === ALL_ELEMENTS || listed.some((entity) => entity.name === name))
        .map((name) => schemas.entity(this.namespace, name)),
    );
    return found.flatMap((entity) => (entity && !isView(entity) ? [entity] : []));
  }
}
