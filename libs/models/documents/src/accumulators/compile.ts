import { isDocument, isList, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import { lookUp, malformed, within } from '../errors';
import { compileExpression } from '../expressions/compile';
import type { Evaluate } from '../expressions/operator';
import { Scope } from '../expressions/scope';
import { compileSortOrder } from '../sort-order';
import { asDocument, asInteger, asOptions } from '../values/expect';
import type { Maybe } from '../values/types';
import { type Accumulation, type Accumulator, bounded, listAccumulators, plainAccumulators } from './accumulators';
import { percentiles } from './percentiles';

export interface CompiledAccumulator {
  readonly input: Evaluate;
  /** @param key the `_id` of the group, which `n` may depend on */
  start(key: Maybe): Accumulation;
}

type Compile = (operand: Value, environment: Environment) => CompiledAccumulator;

const plain =
  (accumulator: Accumulator): Compile =>
  (operand, environment) => {
    if (isList(operand)) throw malformed('An accumulator takes one argument.');
    return { input: compileExpression(operand, environment), start: () => accumulator(environment.collation) };
  };

function compileCount(expression: Maybe, environment: Environment): (key: Maybe) => number {
  const count = compileExpression(expression, environment);
  return (key) => asInteger(count(Scope.of(isDocument(key) ? key : new Map())), 1);
}

const counted =
  (accumulator: (count: number) => Accumulator): Compile =>
  (operand, environment) => {
    const options = asOptions(operand, ['input', 'n']);
    const countFor = compileCount(options.get('n'), environment);
    return {
      input: compileExpression(options.get('input'), environment),
      start: (key) => accumulator(countFor(key))(environment.collation),
    };
  };

const ranked =
  (end: 'top' | 'bottom', isList: boolean): Compile =>
  (operand, environment) => {
    const options = asOptions(operand, isList ? ['output', 'sortBy', 'n'] : ['output', 'sortBy']);
    const order = compileSortOrder(options.get('sortBy'), environment.collation);
    const output = compileExpression(options.get('output'), environment);
    const countFor = compileCount(options.get('n') ?? 1, environment);
    return {
      input: (scope) => scope.root,
      start(key) {
        const count = countFor(key);
        const kept = bounded<{ key: readonly Maybe[]; value: Value }>(count, (entries) => {
          entries.sort((left, right) => order.compare(left.key, right.key));
          return end === 'top' ? entries.slice(0, count) : entries.slice(-count);
        });
        return {
          add: (root) =>
            kept.add({ key: order.sortKey(asDocument(root)), value: output(Scope.of(asDocument(root))) ?? null }),
          result: () => (isList ? kept.result().map(({ value }) => value) : (kept.result()[0]?.value ?? null)),
        };
      },
    };
  };

const percentile =
  (read: (typeof percentiles)[string]): Compile =>
  (operand, environment) => {
    const { input, accumulator } = read(operand, (expression) =>
      compileExpression(expression, environment)(Scope.of(new Map())),
    );
    return { input: compileExpression(input, environment), start: () => accumulator(environment.collation) };
  };

export const accumulators: Readonly<Record<string, Compile>> = {
  ...Object.fromEntries(Object.entries(plainAccumulators).map(([name, each]) => [name, plain(each)])),
  ...Object.fromEntries(Object.entries(listAccumulators).map(([name, each]) => [name, counted(each)])),
  ...Object.fromEntries(Object.entries(percentiles).map(([name, read]) => [name, percentile(read)])),
  $count: (operand, environment) => plain(plainAccumulators.$sum)(asOptions(operand, []).size + 1, environment),
  $top: ranked('top', false),
  $topN: ranked('top', true),
  $bottom: ranked('bottom', false),
  $bottomN: ranked('bottom', true),
};

export function compileAccumulator(name: string, operand: Value, environment: Environment): CompiledAccumulator {
  const compile = lookUp('accumulator', accumulators, name);
  return within(name, () => compile(operand, environment));
}
