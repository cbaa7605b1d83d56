import type { Aggregate, AggregateCall, OperatorSupport } from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { type DataType, isInteger, isNumeric, types } from '@trivium/values';
import { BSON } from 'mongodb';
import { bind, bindAll, type Code, firstOf, hasType, isNull, isUuid, orNull, when } from './code';
import { termOf } from './expression';
import type { Faults } from './faults';
import { type Extreme, extremeOf, ordered } from './operators/logic';
import { exactDecimal, mustBeNumber, numeric, onDecimals } from './operators/numbers';
import { FIRST_OR_EMPTY, materialize, type Relation, slotOf, withStages } from './relation';
import { asKey, checked, comparable, type Context, mayHoldObjectId, type Term } from './term';

/** Each also combines its own results, which lets a second `$group` merge the groups of a first. */
type Accumulator = '$sum' | Extreme;

/** Adds an accumulator to a `$group`, and gives the code that reads its result. */
type Accumulate = (accumulator: Accumulator, code: Code) => Code;

interface Folding {
  readonly arg: Term;
  readonly type: DataType;
  readonly accumulate: Accumulate;
  /** Adds an `$avg`. Absent where groups are merged, as means cannot be. */
  readonly average?: (code: Code) => Code;
  readonly faults: Faults;
}

const countOf = ({ arg, accumulate }: Folding): Code => {
  const isCertain = (arg.constant ?? null) !== null;
  return { $toLong: { $ifNull: [accumulate('$sum', isCertain ? 1 : when(isNull(arg.code), 0, 1)), 0] } };
};

/**
 * `$sum` skips what is not a number, and gives 0 for no values. The greatest value tells of both at little cost, as every
 * other type sorts after the numbers. A number of another type shows in the type of the sum.
 */
function totalOf({ arg, accumulate, faults }: Folding, finish: (total: Code) => Code): Code {
  const [total, greatest] = [accumulate('$sum', arg.code), accumulate('$max', arg.code)];
  if (arg.type.kind === 'any') {
    const hasDouble = accumulate('$max', hasType(arg.code, 'double'));
    return when(isNull(mustBeNumber(greatest, faults)), null, finish(when(hasDouble, { $toDouble: total }, total)));
  }
  const sum = checked({ ...arg, code: total, type: isInteger(arg.type) ? types.bigint : arg.type }, faults);
  const isHuge = { $and: [hasType(greatest, 'long'), { $gte: [{ $abs: total }, 2 ** 63] }] };
  return when(isNull(checked({ ...arg, code: greatest }, faults)), null, finish(when(isHuge, total, sum)));
}

function sumOf(folding: Folding): Code {
  const { arg, type, accumulate, faults } = folding;
  return totalOf(folding, (total) => {
    const wasFloat = type.kind === 'any' ? accumulate('$max', hasType(arg.code, 'double')) : type.kind === 'double';
    const branches: [Code, Code][] = [
      [hasType(total, 'decimal'), exactDecimal(total, faults)],
      [hasType(total, 'double'), when(wasFloat, total, faults.overflow(types.bigint))],
    ];
    return firstOf(branches, { $toLong: total });
  });
}

function meanOf(folding: Folding): Code {
  const { arg, type, accumulate, average, faults } = folding;
  // Counting the values that are not NULL costs as much as all the rest. A decimal shows in the type of the mean.
  if (average && (isInteger(arg.type) || arg.type.kind === 'double')) {
    const greatest = checked({ ...arg, code: accumulate('$max', arg.code) }, faults);
    return when(isNull(greatest), null, checked({ ...arg, code: average(arg.code), type }, faults));
  }
  const count = countOf(folding);
  return totalOf(folding, (total) => {
    const exact = onDecimals('$divide', total, count, type.kind === 'decimal' ? type : types.decimal(), faults);
    return when(hasType(total, 'decimal'), exact, { $divide: [total, count] });
  });
}

interface Fold {
  readonly support: readonly OperatorSupport[];
  readonly render: (folding: Folding) => Term;
}

const computing = (support: Fold['support'], render: (folding: Folding) => Code): Fold => ({
  support,
  render: (folding) => ({ code: render(folding), type: folding.type }),
});

/** The result is one of the stored values, and is checked where they would be. */
const choosing = (extreme: Extreme): Fold => ({
  support: [{ args: [ordered] }],
  render({ arg, type, accumulate }) {
    const values = mayHoldObjectId(arg) ? comparable(arg) : arg.code;
    const among = (some: Code): Code =>
      extremeOf(extreme, (accumulator, view) => accumulate(accumulator, bind(some, view)));
    if (type.kind !== 'any')
      return { code: isNumeric(type) ? among(values) : accumulate(extreme, values), type, origin: arg.origin };
    // UUIDs stand among the texts, so the best of them is compared by its text with the best of the rest.
    const only = (uuids: boolean): Code => bind(values, (value) => when({ $eq: [isUuid(value), uuids] }, value, null));
    const code = bindAll([accumulate(extreme, only(true)), among(only(false))], (uuid, other) => {
      const wins = { [extreme === '$min' ? '$lt' : '$gt']: [{ $toString: uuid }, other] };
      return firstOf(
        [
          [isNull(uuid), other],
          [isNull(other), uuid],
          [wins, uuid],
        ],
        other,
      );
    });
    return { code, type };
  },
});

const verdict = (accumulator: Accumulator): Fold =>
  computing([{}], ({ arg, accumulate, faults }) => accumulate(accumulator, checked(arg, faults)));

export const folds: Readonly<Record<string, Fold>> = {
  count: computing([{}], countOf),
  sum: computing(numeric, sumOf),
  avg: computing(numeric, meanOf),
  min: choosing('$min'),
  max: choosing('$max'),
  any_value: choosing('$max'),
  bool_and: verdict('$min'),
  bool_or: verdict('$max'),
};

/** The accumulators of two `$group` stages in a row, of which the second may not be needed. */
class Accumulators {
  readonly first: Record<string, Code> = {};
  readonly second: Record<string, Code> = {};
  private readonly names = new Map<string, string>();

  readonly overRows: Accumulate = (accumulator, code) => {
    const name = this.nameOf(accumulator, code);
    this.first[name] = { [accumulator]: code };
    this.second[name] = { [accumulator]: `$${name}` };
    return `$${name}`;
  };

  readonly overGroups: Accumulate = (accumulator, code) => {
    const name = this.nameOf(accumulator, code);
    this.second[name] = { [accumulator]: code };
    return `$${name}`;
  };

  readonly average = (code: Code): Code => {
    const name = this.nameOf('$avg', code);
    this.first[name] = { $avg: code };
    return `$${name}`;
  };

  private nameOf(accumulator: string, code: Code): string {
    const key = accumulator + Buffer.from(BSON.serialize({ code })).toString('latin1');
    const name = this.names.get(key) ?? `a${this.names.size}`;
    this.names.set(key, name);
    return name;
  }
}

const EVERY_ROW: Term = { code: true, type: types.boolean, constant: true };

const onlyWhere = (condition: Code, { code, type, origin }: Term): Term => ({
  code: when(condition, code, null),
  type,
  origin,
});

function argumentOf({ args: [arg], filter }: AggregateCall, { terms }: Relation, context: Context): Term {
  const term = arg ? termOf(arg, terms, context) : EVERY_ROW;
  return filter ? onlyWhere({ $eq: [termOf(filter, terms, context).code, true] }, term) : term;
}

/** A copy of each row for each DISTINCT call, holding that call's argument. Unlike `$addToSet`, groups spill to disk. */
function copyForEach(calls: readonly AggregateCall[], input: Relation, context: Context): Relation {
  const copies = calls.map((call) => ({
    [slotOf(call.column.id)]:
      call.operator === 'count'
        ? asKey(argumentOf(call, input, context), context)
        : comparable(argumentOf(call, input, context)),
  }));
  return withStages(materialize(input, { once: copies }), { $unwind: { path: '$once', includeArrayIndex: 'copy' } });
}

/**
 * The first `$group` reads the keys as they are stored, which is as fast as a native query. A second is added to merge
 * an ObjectId with its own text, or to count each DISTINCT value once.
 */
export function aggregateRelation({ keys, calls }: Aggregate, rows: Relation, context: Context): Relation {
  const distinctCalls = calls.filter((call) => call.distinct);
  const hasDistinct = distinctCalls.length > 0;
  const input = hasDistinct ? copyForEach(distinctCalls, rows, context) : rows;
  const keyTerms = keys.map(({ id }): [number, Term] => [id, required(input.terms.get(id))]);
  const groupsTwice = hasDistinct || keyTerms.some(([, term]) => mayHoldObjectId(term));
  const accumulators = new Accumulators();
  const average = groupsTwice ? undefined : accumulators.average;

  const results = calls.map((call): [number, Term] => {
    const { id, type } = call.column;
    const fold = folds[call.operator];
    if (!fold) throw notSupported(`${call.operator.toUpperCase()} in MongoDB`);
    const term = argumentOf(call, input, context);
    const once = { code: `$_id.once.${slotOf(id)}`, type: term.type, origin: term.origin };
    const arg = call.distinct ? once : hasDistinct ? onlyWhere({ $eq: ['$copy', 0] }, term) : term;
    const accumulate = call.distinct ? accumulators.overGroups : accumulators.overRows;
    return [id, fold.render({ arg, type, accumulate, average, faults: context.faults })];
  });

  const fieldsOf = (codeOf: (term: Term, id: number) => Code): Record<string, Code> =>
    Object.fromEntries(keyTerms.map(([id, term]) => [slotOf(id), codeOf(term, id)]));
  // A lone key is the `_id` itself, which saves building a document for each row.
  const lone = keyTerms.length === 1 && !hasDistinct ? keyTerms[0] : undefined;
  const idOf = (codeOf: (term: Term, id: number) => Code): Code => (lone ? codeOf(lone[1], lone[0]) : fieldsOf(codeOf));
  const grouped = (term: Term, id: number): Term => ({
    code: lone ? '$_id' : `$_id.${slotOf(id)}`,
    type: term.type,
    origin: term.origin,
  });

  // `$group` itself takes a missing `_id` for null. BSON's `undefined` would be a second NULL, which the check finds.
  const isBare = lone?.[1].origin !== undefined && !groupsTwice;
  const keyResults = keyTerms.map(([id, term]): [number, Term] => {
    const [key, { type }] = [grouped(term, id), term];
    if (type.kind === 'any' && hasDistinct)
      return [id, { code: accumulators.overRows('$min', comparable(term)), type }];
    if (type.kind === 'any') return [id, { code: accumulators.overGroups('$min', comparable(key)), type }];
    return [id, isBare ? { code: checked(key, context.faults), type } : key];
  });

  const firstId = hasDistinct
    ? { ...fieldsOf((term) => asKey(term, context)), once: '$once' }
    : idOf(({ code }) => (isBare ? code : orNull(code)));
  const stages = [{ $group: { _id: firstId, ...accumulators.first } }];
  if (groupsTwice) {
    stages.push({ $group: { _id: idOf((term, id) => asKey(grouped(term, id), context)), ...accumulators.second } });
  }
  const terms = new Map([...keyResults, ...results]);
  return materialize({ ...withStages(input, ...stages, ...(keys.length === 0 ? FIRST_OR_EMPTY : [])), terms });
}
