import {
  evaluateConstant,
  type Expr,
  type Limit,
  outputColumns,
  type Plan,
  type Sort,
  type Unnest,
} from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { MaxKey, MinKey } from '@trivium/values';
import { MARKERS } from '../schema/names';
import { aggregateRelation } from './aggregate';
import { bind, type Clause, isNotANumber, when } from './code';
import { termOf } from './expression';
import { joinRelations, joinUnnest, type PlanContext, unnested } from './join';
import { leadingRows } from './leading-rows';
import { NO_DOCUMENT, queryOf } from './query';
import { FIRST_OR_EMPTY, materialize, type Relation, scanRelation, termsIn, withStages } from './relation';
import { asKey, type Term } from './term';

/** @param wanted how many of its first rows a limit above will read */
function relationOf(plan: Plan, context: PlanContext, wanted?: number): Relation {
  switch (plan.kind) {
    case 'scan':
      return scanRelation(plan);
    case 'filter': {
      const input = inputOf(plan, context);
      return withStages(input, { $match: queryOf(plan.conjuncts, input.terms, context) });
    }
    case 'project': {
      const input = inputOf(plan, context, wanted);
      return {
        ...input,
        terms: new Map(plan.items.map(({ column, expr }) => [column.id, termOf(expr, input.terms, context)])),
      };
    }
    case 'aggregate':
      return aggregateRelation(plan, inputOf(plan, context), context);
    case 'sort': {
      const input = inputOf(plan, context);
      return sorted(plan, wanted ? leadingRows(plan, input, wanted, context) : input, context);
    }
    case 'limit':
      return limited(plan, context);
    case 'join': {
      const left = inputOf({ input: plan.left }, context);
      if (plan.right.kind === 'unnest') return joinUnnest(plan, left, plan.right, context);
      return joinRelations(plan, left, relationOf(plan.right, context), context);
    }
    case 'unnest':
      return constantRows(plan, context);
    default:
      throw notSupported(`A ${plan.kind} node in MongoDB`);
  }
}

const MAX_INLINED_LEVELS = 24;

const nestsBeyond = (code: unknown, levels: number): boolean =>
  typeof code === 'object' &&
  code !== null &&
  (levels === 0 || Object.values(code).some((part) => nestsBeyond(part, levels - 1)));

/** A computed column is written out wherever it is used. A large one is evaluated first, or the pipeline would multiply. */
function inputOf({ input }: { readonly input: Plan }, context: PlanContext, wanted?: number): Relation {
  const relation = relationOf(input, context, wanted);
  const isLarge = ({ code, constant }: Term): boolean =>
    constant === undefined && nestsBeyond(code, MAX_INLINED_LEVELS);
  return [...relation.terms.values()].some(isLarge) ? materialize(relation) : relation;
}

/** A pipeline must start from some collection, but none of this one's documents is read. */
function constantRows(plan: Unnest, context: PlanContext): Relation {
  const { rows, terms } = unnested(plan, new Map(), context);
  const stages = [{ $match: NO_DOCUMENT }, ...FIRST_OR_EMPTY, { $replaceWith: { rows } }, { $unwind: '$rows' }];
  return { collection: MARKERS, stages, terms: termsIn(terms, { path: ['rows'] }) };
}

/** Each key is wrapped in a document, or an array would sort by its least element. */
function sorted({ keys }: Sort, input: Relation, context: PlanContext): Relation {
  const values = keys.map(({ expr, descending, nullsFirst }, index) => {
    const term = termOf(expr, input.terms, context);
    const forNull = { $literal: descending === nullsFirst ? new MaxKey() : new MinKey() };
    const key = bind(asKey(term.narrower ?? term, context), (value) =>
      when(isNotANumber(value), { value: Infinity, andBeyond: true }, { value: { $ifNull: [value, forNull] } }),
    );
    return [`key${index}`, key] as const;
  });
  const order = Object.fromEntries(keys.map(({ descending }, index) => [`key${index}`, descending ? -1 : 1]));
  return withStages(materialize(input, Object.fromEntries(values)), { $sort: order });
}

function countOf(expr: Expr | undefined, { parameters }: PlanContext): number | undefined {
  const value = expr ? evaluateConstant(expr, parameters) : null;
  if (value === null) return undefined;
  if (Number(value) >= 0) return Math.min(Number(value), 2 ** 52);
  throw new TriviumError('INVALID_ARGUMENT', 'LIMIT and OFFSET must not be negative.');
}

function limited(plan: Limit, context: PlanContext): Relation {
  const [offset = 0, count] = [countOf(plan.offset, context), countOf(plan.count, context)];
  const input = relationOf(plan.input, context, count && offset + count);
  const skip = offset > 0 ? [{ $skip: offset }] : [];
  const cut = count === undefined ? [] : [count > 0 ? { $limit: count } : { $match: NO_DOCUMENT }];
  return withStages(input, ...skip, ...cut);
}

export interface Pipeline {
  readonly collection: string;
  readonly stages: readonly Clause[];
  /** Each is a constant, or is at its path in the documents. */
  readonly outputs: readonly Term[];
}

export function pipelineOf(plan: Plan, context: PlanContext): Pipeline {
  const isReadable = ({ path, constant }: Term): boolean => constant !== undefined || path !== undefined;
  const outputsOf = ({ terms }: Relation): Term[] =>
    outputColumns(plan).map(({ id, type }) => ({ ...required(terms.get(id)), type }));
  const relation = relationOf(plan, context);
  if (!outputsOf(relation).every(isReadable)) {
    const rows = materialize(relation);
    return { ...rows, outputs: outputsOf(rows) };
  }
  // Keeping stored fields is much cheaper for the server than building new documents.
  const outputs = outputsOf(relation);
  if (outputs.some(({ path }) => path?.length === 0)) return { ...relation, outputs };
  const paths = outputs.flatMap(({ path }) => (path ? [path] : []));
  return { ...withStages(relation, { $project: projectionOf(paths) }), outputs };
}

/** MongoDB refuses a path beside one of its own prefixes. */
function projectionOf(paths: readonly (readonly string[])[]): Map<string, number> {
  const names = new Set(paths.map((path) => path.join('.')));
  const outermost = paths.filter((path) => !path.some((_, length) => names.has(path.slice(0, length).join('.'))));
  const kept = new Map(outermost.map((path) => [path.join('.'), 1]));
  return paths.some(([name]) => name === '_id') ? kept : new Map([['_id', kept.size === 0 ? 1 : 0], ...kept]);
}
