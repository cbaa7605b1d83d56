import {
  call,
  columnRef,
  evaluateCall,
  evaluates,
  type Expr,
  filter,
  findOperator,
  literal,
  type Plan,
} from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { formatType, type Row, types, type Value } from '@trivium/values';
import { type Check, expectRows, rowsFrom, type Subject, Untested } from './subject';

function valueOf(expr: Expr, row: Row): Value {
  if (expr.kind === 'call')
    return evaluateCall(
      expr,
      expr.args.map((arg) => valueOf(arg, row)),
    );
  return expr.kind === 'column' ? (row[expr.id] ?? null) : expr.kind === 'literal' ? expr.value : null;
}

/** Each column alone, and beside values that it holds. One column of each type is enough. */
function argumentLists({ scan, rows }: Subject): Expr[][] {
  const byType = new Map(scan.columns.map((column) => [formatType(column.type), column]));
  return [...byType.values()].flatMap((column) => {
    const held = rows.map((row) => row[column.id] ?? null).filter((value) => value !== null);
    const [first = null, middle = null] = [held[0], held[held.length >> 1]];
    const [subject, constant] = [columnRef(column), literal(middle, column.type)];
    const others = [
      [],
      [constant],
      [literal(first, column.type), constant],
      // Two arrays may differ in length, and a source need not hold a ragged array.
      ...(column.type.kind === 'array' ? [] : [[literal([first, middle], types.array(column.type))]]),
    ];
    return others.map((rest) => [subject, ...rest]);
  });
}

interface Trial {
  readonly what: string;
  readonly plan: Plan;
  readonly expected: readonly Row[];
}

/** Undefined unless the call is well typed, is declared, and has a value for every row. */
function trialOf({ can, scan, rows }: Subject, operator: string, args: readonly Expr[]): Trial | undefined {
  try {
    const expr = call(operator, args);
    if (expr.kind !== 'call' || expr.operator !== operator) return undefined;
    const what = `${operator} on ${args.map(({ type }) => formatType(type)).join(', ')} in "${scan.entity.name}"`;
    if (expr.type.kind === 'boolean' && evaluates(can, expr, true)) {
      return { what, plan: filter(scan, [expr]), expected: rows.filter((row) => valueOf(expr, row) === true) };
    }
    if (!can.nodes.includes('project') || !evaluates(can, expr)) return undefined;
    const items = [{ column: { id: scan.columns.length, name: 'result', type: expr.type }, expr }];
    return { what, plan: { kind: 'project', input: scan, items }, expected: rows.map((row) => [valueOf(expr, row)]) };
  } catch (error) {
    if (error instanceof TriviumError) return undefined;
    throw error;
  }
}

const isTestable = (name: string): boolean =>
  findOperator(name)?.kind === 'scalar' && findOperator(name)?.deterministic === true;

/** Every declared operator that the tables' values can be given to, against the gateway's own evaluation of it. */
export function operatorChecks(subjects: readonly Subject[], declared: readonly string[]): Check[] {
  const untried: string[] = [];
  const checks = declared.filter(isTestable).flatMap((operator): Check[] => {
    const trials = subjects.flatMap((subject) =>
      argumentLists(subject)
        .flatMap((args) => trialOf(subject, operator, args) ?? [])
        .map((trial) => ({ ...trial, subject })),
    );
    if (trials.length === 0) return (untried.push(operator), []);
    const run = async (): Promise<void> => {
      for (const { subject, plan, expected, what } of trials)
        expectRows(await rowsFrom(subject.backend, plan), expected, what);
    };
    return [{ name: `operator ${operator}`, run }];
  });
  const rest = {
    name: 'other operators',
    run: () => Promise.reject(new Untested(`no column suits ${untried.join(' ')}`)),
  };
  return untried.length > 0 ? [...checks, rest] : checks;
}
