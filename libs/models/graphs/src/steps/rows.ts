import type { ElementKind } from '@trivium/algebra';
import { cypherError } from '../errors';
import { truthOf } from '../evaluate/expressions';
import type { Row, Run } from '../evaluate/run';
import type { Assignment, Expression, Listing, Variable } from '../query/query';
import { type CypherValue, isList, kindOf } from '../values/value';
import { type Compiler, forEachRow, type Frame, type Operator, originOf, paced } from './operator';
import { propertySchema } from './property-schema';

// The steps that look at one row at a time.

export const namesOf = (variables: readonly Variable[]): string =>
  variables.flatMap(({ name }) => name || []).join(', ');

export function filter(conditions: readonly Expression[], compiler: Compiler): Operator {
  const tests = conditions.map((condition) => forEachRow(condition, compiler));
  return {
    name: 'Filter',
    async *run(input, { run }) {
      for await (let rows of input) {
        for (const test of tests) {
          const results = await test(rows, run);
          rows = rows.filter((_, index) => truthOf(results[index] ?? null));
        }
        if (rows.length > 0) yield rows;
      }
    },
  };
}

export function project(items: readonly Assignment[], compiler: Compiler): Operator {
  const columns = items.map(({ variable, expression }) => ({
    slot: variable.slot,
    evaluate: forEachRow(expression, compiler),
  }));
  return {
    name: 'Project',
    detail: namesOf(items.map(({ variable }) => variable)),
    async *run(input, { run }) {
      for await (const rows of input) {
        using held = run.memory.reserve();
        for (const { slot, evaluate } of columns) {
          const values = await evaluate(rows, run, held);
          rows.forEach((row, index) => (row[slot] = values[index] ?? null));
        }
        held.release();
        yield rows;
      }
    },
  };
}

function* unwound(row: Row, { slot }: Variable, list: CypherValue): Generator<Row> {
  if (list !== null) for (const item of isList(list) ? list : [list]) yield row.with(slot, item);
}

export function unwind(list: Expression, variable: Variable, compiler: Compiler): Operator {
  const evaluate = forEachRow(list, compiler);
  function* expand(rows: readonly Row[], lists: readonly CypherValue[]): Generator<Row> {
    for (const [index, row] of rows.entries()) yield* unwound(row, variable, lists[index] ?? null);
  }
  return {
    name: 'Unwind',
    detail: variable.name,
    async *run(input, { run }) {
      for await (const rows of input) {
        using held = run.memory.reserve();
        yield* paced(expand(rows, await evaluate(rows, run, held)), run);
      }
    },
  };
}

export function listing(of: Listing | ElementKind, variable: Variable): Operator {
  return {
    name: 'List',
    detail: of,
    async *run(input, { run }) {
      const items = await (of === 'node' || of === 'relationship' ? propertySchema(of, run) : run.graph.list(of));
      for await (const rows of input) for (const row of rows) yield* paced(unwound(row, variable, items), run);
    },
  };
}

/** The number that SKIP or LIMIT stands for. openCypher calls a bad one a syntax error, even in a parameter. */
export function rowCount(value: CypherValue): number {
  if (typeof value !== 'bigint')
    throw cypherError(
      'SyntaxError',
      'InvalidArgumentType',
      `SKIP and LIMIT take an integer, but got a ${kindOf(value)}.`,
    );
  if (value < 0n) throw cypherError('SyntaxError', 'NegativeIntegerArgument', `SKIP and LIMIT cannot take ${value}.`);
  return Number(value);
}

export interface Bounds {
  readonly skip?: Expression;
  readonly limit?: Expression;
}

export type Window = (frame: Frame) => Promise<{ start: number; end: number }>;

export function windowOf({ skip, limit }: Bounds, compiler: Compiler): Window {
  const [first, second] = [skip, limit].map((bound) => bound && compiler.expression(bound));
  const count = async (bound: typeof first, seed: Readonly<Row>, run: Run): Promise<number | undefined> =>
    bound && rowCount(await bound([...seed], run));
  return async ({ run, seeds: [seed = []] }) => {
    const start = (await count(first, seed, run)) ?? 0;
    return { start, end: start + ((await count(second, seed, run)) ?? Infinity) };
  };
}

export function slice(bounds: Bounds, compiler: Compiler): Operator {
  const window = windowOf(bounds, compiler);
  return {
    name: 'Limit',
    async *run(input, frame) {
      const { start, end } = await window(frame);
      const seen = frame.seeds.map(() => 0);
      let unfinished = seen.length;
      const isWanted = (row: Row): boolean => {
        const count = (seen[originOf(row)] = (seen[originOf(row)] ?? 0) + 1);
        if (count === end) unfinished--;
        return count > start && count <= end;
      };
      if (end === 0) return;
      for await (const rows of input) {
        const wanted = rows.filter(isWanted);
        if (wanted.length > 0) yield wanted;
        if (unfinished === 0) return;
      }
    },
  };
}
