import { required } from '@trivium/errors';
import { typeError } from '../errors';
import { comparisons, propertyOf } from '../functions/operators';
import { functionNamed } from '../functions/table';
import type { Expression, Variable } from '../query/query';
import { hasSubquery } from '../query/walk';
import { equals } from '../values/compare';
import { type CypherList, type CypherValue, isList, isMap, kindOf, Path } from '../values/value';
import { after, type Eventually } from './eventually';
import { sizeOf } from './memory';
import type { Row, Run } from './run';

export type Evaluator<T = CypherValue> = (row: Row, run: Run) => Eventually<T>;

type Of<Kind> = Extract<Expression, { kind: Kind }>;

/** Compiles the steps inside an expression, which this layer knows nothing of. */
export type SubqueryCompiler = (subquery: Of<'subquery'>) => Evaluator;

export function evaluateAll(
  evaluators: readonly Evaluator[],
  row: Row,
  run: Run,
  values: CypherValue[] = [],
): Eventually<CypherValue[]> {
  for (let evaluate = evaluators[values.length]; evaluate; evaluate = evaluators[values.length]) {
    const value = evaluate(row, run);
    if (value instanceof Promise) return value.then((late) => evaluateAll(evaluators, row, run, [...values, late]));
    values.push(value);
  }
  return values;
}

/** Gives the first of the values that is decisive, or undefined if none is. The rest are not evaluated. */
function firstOf(
  evaluators: readonly Evaluator[],
  row: Row,
  run: Run,
  isDecisive: (value: CypherValue) => boolean,
  from = 0,
): Eventually<{ readonly index: number; readonly value: CypherValue } | undefined> {
  for (let index = from; index < evaluators.length; index++) {
    const value = required(evaluators[index])(row, run);
    if (value instanceof Promise)
      return value.then((late) =>
        isDecisive(late) ? { index, value: late } : firstOf(evaluators, row, run, isDecisive, index + 1),
      );
    if (isDecisive(value)) return { index, value };
  }
  return undefined;
}

export function truthOf(value: CypherValue): boolean | null {
  if (value === null || typeof value === 'boolean') return value;
  throw typeError(`A condition must be a boolean, but is of type ${kindOf(value)}.`);
}

function itemsOf(value: CypherValue): CypherList | null {
  if (value === null || isList(value)) return value;
  throw typeError(`Expected a list, but got a ${kindOf(value)}.`);
}

/** A value that doubles at each step would soon outgrow any memory. */
function bounded(value: CypherValue, { memory }: Run): CypherValue {
  if (typeof value === 'string' || isList(value) || isMap(value)) memory.check(sizeOf(value));
  return value;
}

const growingCalls = new Set(['+', '||', 'replace', 'split', 'mergeMaps']);

function operation(name: string): (args: CypherList, run: Run) => Eventually<CypherValue> {
  const apply = functionNamed(name);
  return growingCalls.has(name) ? (args, run) => after(apply(args, run), (value) => bounded(value, run)) : apply;
}

function strict(
  args: readonly Evaluator[],
  apply: (values: CypherList, run: Run) => Eventually<CypherValue>,
): Evaluator {
  return (row, run) => {
    const values = evaluateAll(args, row, run);
    return values instanceof Promise ? values.then((late) => apply(late, run)) : apply(values, run);
  };
}

function connective(args: readonly Evaluator[], decisive: boolean): Evaluator {
  return (row, run) => {
    let unknown = false;
    const found = firstOf(args, row, run, (value) => {
      unknown ||= value === null;
      return truthOf(value) === decisive;
    });
    return after(found, (decided) => (decided ? decisive : unknown ? null : !decisive));
  };
}

function chain({ operators }: Of<'chain'>, args: readonly Evaluator[]): Evaluator {
  const operations = operators.map(operation);
  return strict(args, (values, run) =>
    operations.reduce<Eventually<CypherValue>>(
      (total, apply, index) => after(total, (left) => apply([left, values[index + 1] ?? null], run)),
      values[0] ?? null,
    ),
  );
}

function comparison({ operators }: Of<'comparison'>, args: readonly Evaluator[]): Evaluator {
  const tests = operators.map((operator) => comparisons[operator]);
  return strict(args, (values) => {
    const results = tests.map((test, index) => test(values[index] ?? null, values[index + 1] ?? null));
    return results.includes(false) ? false : results.includes(null) ? null : true;
  });
}

function choice({ hasSubject }: Of<'case'>, args: readonly Evaluator[]): Evaluator {
  const subject: Evaluator = hasSubject ? required(args[0]) : () => true;
  const branches = args.slice(Number(hasSubject), -1);
  const tests = branches.filter((_, index) => index % 2 === 0);
  const otherwise = required(args.at(-1));
  return (row, run) =>
    after(subject(row, run), (wanted) => {
      const found = firstOf(tests, row, run, (value) => (hasSubject ? equals(wanted, value) : truthOf(value)) === true);
      return after(found, (branch) => (branch ? required(branches[2 * branch.index + 1]) : otherwise)(row, run));
    });
}

function comprehension(expression: Of<'comprehension'>, args: readonly Evaluator[]): Evaluator {
  const [list, condition, projection] = [required(args[0]), required(args[1]), required(args[2])];
  const { item, until } = expression;
  const project = (row: Row, run: Run, value: CypherValue): Eventually<CypherValue | undefined> => {
    row[item.slot] = value;
    return after(condition(row, run), (holds) => (truthOf(holds) ? projection(row, run) : undefined));
  };
  // Items that read the graph do so together, each in a row of its own.
  const together: (row: Row, run: Run, items: CypherList) => Eventually<CypherValue> = (row, run, items) =>
    after(
      run.pacer.map(items, (value) => project([...row], run, value), true),
      (results) => results.filter((result) => result !== undefined),
    );
  const inTurn: typeof together = (row, run, items) => {
    const results: CypherValue[] = [];
    let bytes = 0;
    const keep = (result: CypherValue | undefined): boolean => {
      if (result === undefined) return true;
      run.memory.check((bytes += 8 + sizeOf(result)));
      results.push(result);
      return result !== until;
    };
    return after(
      run.pacer.each(items, (value) => after(project(row, run, value), keep)),
      () => results,
    );
  };
  const loop = expression.args.slice(1).some(hasSubquery) ? together : inTurn;
  return (row, run) =>
    after(list(row, run), (value) => {
      const items = itemsOf(value);
      return items && loop(row, run, items);
    });
}

function reduction({ item, accumulator }: Of<'reduce'>, args: readonly Evaluator[]): Evaluator {
  const [inputs, step] = [args.slice(0, 2), required(args[2])];
  return (row, run) =>
    after(evaluateAll(inputs, row, run), ([initial = null, list = null]) => {
      const items = itemsOf(list);
      if (!items) return null;
      row[accumulator.slot] = initial;
      const done = run.pacer.each(items, (value) => {
        row[item.slot] = value;
        return after(step(row, run), (next) => void (row[accumulator.slot] = next));
      });
      return after(done, () => row[accumulator.slot] ?? null);
    });
}

const read =
  ({ slot }: Variable): Evaluator =>
  (row) =>
    row[slot] ?? null;

export function compileExpression(expression: Expression, subquery: SubqueryCompiler): Evaluator {
  const args = expression.args.map((arg) => compileExpression(arg, subquery));
  switch (expression.kind) {
    case 'constant':
      return () => expression.value;
    case 'parameter':
      return (_, run) => run.parameters[expression.index] ?? null;
    case 'variable':
      return read(expression.variable);
    case 'property': {
      const subject = required(args[0]);
      const property = (value: CypherValue): CypherValue => propertyOf(value, expression.key);
      return (row, run) => after(subject(row, run), property);
    }
    case 'call':
      return strict(args, operation(expression.name));
    case 'list':
      return strict(args, bounded);
    case 'path':
      return strict(args, (parts) => Path.join(parts));
    case 'map':
      return strict(args, (values, run) =>
        bounded(new Map(expression.keys.map((key, index) => [key, values[index] ?? null])), run),
      );
    case 'and':
    case 'or':
      return connective(args, expression.kind === 'or');
    case 'coalesce':
      return (row, run) =>
        after(
          firstOf(args, row, run, (value) => value !== null),
          (found) => found?.value ?? null,
        );
    case 'chain':
      return chain(expression, args);
    case 'comparison':
      return comparison(expression, args);
    case 'case':
      return choice(expression, args);
    case 'comprehension':
      return comprehension(expression, args);
    case 'reduce':
      return reduction(expression, args);
    case 'subquery':
      return subquery(expression);
  }
}
