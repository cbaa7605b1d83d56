import {
  call,
  cast,
  castValue,
  type Column,
  ColumnFactory,
  columnRef,
  type Expr,
  evaluateCall,
  type Literal,
  operatorTable,
  outputColumns,
  type Plan,
  resolveAggregate,
  resolveWindow,
  unify,
} from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type DataType, Double, type Row, types, type Value, withNullable } from '@trivium/values';
import { chai, describe, expect, test } from 'vitest';
import { aggregateCases, type GroupCase, windowCases } from './aggregate-cases';
import type { Engine } from './engines';
import { exprOf, Failure, isWord, type Operand } from './notation';
import { scalarCases } from './scalar-cases';

chai.config.truncateThreshold = 300;

const rounded = (value: unknown): unknown =>
  Array.isArray(value) ? value.map(rounded) : typeof value === 'number' ? Number(value.toPrecision(12)) + 0 : value;

function shown(value: Value, type: DataType) {
  if (value === null || typeof value === 'boolean') return value;
  const isFloat =
    type.kind === 'double' ||
    type.kind === 'real' ||
    value instanceof Double ||
    (typeof value === 'number' && value % 1 !== 0);
  if (isFloat && Number.isFinite(Number(value))) return rounded(Number(value));
  return typeof value === 'string' ? value : castValue(value, type, types.text);
}

async function outcome(work: () => Promise<unknown>) {
  try {
    return await work();
  } catch (error) {
    return error instanceof TriviumError && error.code !== 'INTERNAL' ? new Failure(error.code) : String(error);
  }
}

/** One input, whose columns the operands become. */
class Table {
  readonly ids = new ColumnFactory();
  readonly columns: Column[] = [];
  readonly values: Value[][] = [];

  add(cells: readonly Expr[]): Expr {
    const unified = unify(cells) as Literal[];
    this.columns.push(this.ids.create('operand', withNullable(unified[0].type, true)));
    this.values.push(unified.map((cell) => cell.value));
    return columnRef(this.columns.at(-1)!);
  }

  get input(): Plan {
    return { kind: 'input', index: 0, columns: this.columns };
  }

  get rows(): Row[] {
    return (this.values[0] ?? [null]).map((_, row) => this.values.map((column) => column[row]));
  }
}

/** Defines a test for each operator, which runs its cases in the engines that declare it. */
export function testOperators(engines: () => readonly Engine[], { inEvaluator = false } = {}): void {
  /** Expects the plan's last column to hold the values, in every engine that runs it. */
  async function expectEverywhere(name: string, label: string, table: Table, build: () => Plan, expected: unknown) {
    const wanted = expected instanceof Failure ? expected : rounded(expected);
    for (const engine of engines()) {
      const result = await outcome(async () => {
        const plan = build();
        if (!engine.runs(plan)) return wanted;
        engine.ran.add(name);
        const rows = await engine.run(plan, table.columns, table.rows);
        if (!rows) return wanted;
        return rows.map((row) => shown(row.at(-1)!, outputColumns(plan).at(-1)!.type));
      });
      expect.soft(result, `${label} in ${engine.name}`).toEqual(wanted);
    }
  }

  const evaluate = (expr: Expr): Value =>
    expr.kind === 'call' ? evaluateCall(expr, expr.args.map(evaluate)) : (expr as Literal).value;

  describe.each(Object.entries(scalarCases))('%s', (name, cases) => {
    test('gives the same value everywhere, from columns and from literals', async () => {
      for (const [index, each] of cases.entries()) {
        const operands = (each.slice(0, -1) as Operand[]).map(exprOf);
        const expected = each.at(-1) instanceof Failure ? each.at(-1) : [each.at(-1)];
        const apply = (args: Expr[]) => (name === 'cast' ? cast(args[0], operands[1].type) : call(name, args));
        for (const literalsFrom of new Set([operands.length, 1, 0])) {
          const table = new Table();
          const args = operands.map((arg, at) =>
            at >= literalsFrom || isWord(arg) || arg.kind !== 'literal' ? arg : table.add([arg]),
          );
          const build = (): Plan => {
            const expr = apply(args);
            return {
              kind: 'project',
              input: table.input,
              items: [{ column: table.ids.create('result', expr.type), expr }],
            };
          };
          await expectEverywhere(name, `case ${index} with ${literalsFrom} columns`, table, build, expected);
        }
        if (!inEvaluator || name === 'meta' || !operatorTable.get(name)!.deterministic) continue;
        const evaluated = await outcome(async () => [shown(evaluate(apply(operands)), apply(operands).type)]);
        expect
          .soft(evaluated, `case ${index} in the evaluator`)
          .toEqual(expected instanceof Failure ? expected : rounded(expected));
      }
    });
  });

  function tableOf({ args }: GroupCase) {
    const table = new Table();
    const exprs = args.map((arg) => (Array.isArray(arg) ? table.add(arg.map(exprOf)) : exprOf(arg as Operand)));
    const position = table.add(table.rows.map((_, row) => exprOf(row)));
    return { table, exprs, position };
  }

  const ascending = (expr: Expr) => ({ expr, descending: false, nullsFirst: false });

  test.each(Object.entries(aggregateCases))('the aggregate %s gives the same value everywhere', async (name, cases) => {
    for (const [index, each] of cases.entries()) {
      const { table, exprs, position } = tableOf(each);
      const build = (): Plan => {
        const { type, ...resolved } = resolveAggregate(name, exprs);
        const order = /agg$|fusion/.test(name) ? [ascending(position)] : undefined;
        const calls = [{ ...resolved, column: table.ids.create('result', type), distinct: each.distinct, order }];
        const keys = name === 'grouping' ? [table.columns[0]] : [];
        return { kind: 'aggregate', input: table.input, keys, calls };
      };
      await expectEverywhere(
        name,
        `case ${index}`,
        table,
        build,
        each.gives instanceof Failure ? each.gives : [each.gives],
      );
    }
  });

  test.each(Object.entries(windowCases))(
    'the window function %s gives the same values everywhere',
    async (name, cases) => {
      for (const [index, each] of cases.entries()) {
        const {
          table,
          exprs: [key, ...args],
          position,
        } = tableOf(each);
        const build = (): Plan => {
          const { type, ...resolved } = resolveWindow(name, args);
          const orderBy = (name === 'row_number' ? [key, position] : [key]).map(ascending);
          const calls = [{ ...resolved, column: table.ids.create('result', type), partitionBy: [], orderBy }];
          return { kind: 'sort', input: { kind: 'window', input: table.input, calls }, keys: [ascending(position)] };
        };
        await expectEverywhere(name, `case ${index}`, table, build, each.gives);
      }
    },
  );
}
