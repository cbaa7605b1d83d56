import { required } from '@trivium/errors';
import { argumentError, typeError } from '../errors';
import { after, type Eventually } from '../evaluate/eventually';
import { evaluateAll } from '../evaluate/expressions';
import { type Row, type Run, valueIn } from '../evaluate/run';
import { labelNames } from '../functions/graph';
import { constant, type Creation, type Expression, type Update, type Variable } from '../query/query';
import { expressionsOf, hasSubquery, variablesOf } from '../query/walk';
import { type Compiler, forEachRow, type Operator } from '../steps/operator';
import {
  type CypherList,
  type CypherMap,
  type CypherValue,
  type Element,
  isElement,
  isList,
  isMap,
  kindOf,
  Node,
  Path,
  propertiesOf,
} from '../values/value';
import type { Changes } from './changes';

export const changesOf = (run: Run): Changes => required(run.changes, 'graph to write to');

/** What a clause does to one row. */
export type Action = (row: Row, run: Run) => Eventually<void>;

const inTurn =
  (actions: readonly Action[]): Action =>
  (row, run) =>
    run.pacer.each(actions, (action) => action(row, run));

function entriesOf(value: CypherValue): CypherMap {
  if (isElement(value) || isMap(value)) return propertiesOf(value);
  throw typeError(`Properties must come as a map, but are of type ${kindOf(value)}.`);
}

function endNode(row: Row, variable: Variable): Node {
  const value = valueIn(row, variable);
  if (value instanceof Node) return value;
  throw typeError(`A relationship needs a node at each end, but "${variable.name}" is of type ${kindOf(value)}.`);
}

/** The ids must have been reserved. */
export function creating(creations: readonly Creation[], compiler: Compiler): Action {
  return inTurn(
    creations.map((creation): Action => {
      const operands = [creation.properties, creation.computed ?? constant([])].map((each) =>
        compiler.expression(each),
      );
      return (row, run) =>
        after(evaluateAll(operands, row, run), ([entries = null, computed = null]) => {
          const names = labelNames(computed);
          if (creation.kind === 'relationship' && creation.computed && names.length !== 1)
            throw argumentError('A relationship needs exactly one type.');
          const changes = changesOf(run);
          const element =
            creation.kind === 'node'
              ? changes.createNode(names.length > 0 ? [...new Set([...creation.labels, ...names])] : creation.labels)
              : changes.createRelationship(
                  names[0] ?? creation.type,
                  endNode(row, creation.start),
                  endNode(row, creation.end),
                );
          for (const [key, value] of entriesOf(entries)) changes.setProperty(element, key, value);
          row[creation.variable.slot] = element;
        });
    }),
  );
}

export function create(creations: readonly Creation[], compiler: Compiler): Operator {
  const action = creating(creations, compiler);
  const together = creations.some(({ properties }) => hasSubquery(properties));
  return {
    name: 'Create',
    writes: true,
    async *run(input, { run }) {
      for await (const rows of input) {
        await changesOf(run).reserveIds(rows.length * creations.length);
        await run.pacer.map(rows, (row) => action(row, run), together);
        yield rows;
      }
    },
  };
}

function applyUpdate(
  update: Update,
  target: Element,
  [first = null, second = null]: CypherList,
  changes: Changes,
): void {
  if (update.kind === 'labels') {
    if (!(target instanceof Node)) throw typeError('Only a node has labels.');
    for (const label of [...update.labels, ...labelNames(update.computed ? first : [])])
      changes.setLabel(target, label, update.present);
  } else if (update.kind === 'property') {
    if (typeof first !== 'string')
      throw typeError(`A property's name must be a string, but is of type ${kindOf(first)}.`);
    changes.setProperty(target, first, second);
  } else {
    const entries = new Map(entriesOf(first));
    if (update.replace) for (const key of target.properties.keys()) if (!entries.has(key)) entries.set(key, null);
    for (const [key, value] of entries) changes.setProperty(target, key, value);
  }
}

/** The items of a SET or a REMOVE. */
export class Updater {
  readonly apply: Action;
  readonly readsGraph: boolean;
  private readonly targets: readonly Variable[];

  constructor(updates: readonly Update[], compiler: Compiler) {
    this.apply = inTurn(
      updates.map((update): Action => {
        const operands = expressionsOf(update).map((expression) => compiler.expression(expression));
        return (row, run) =>
          after(evaluateAll(operands, row, run), ([target = null, ...values]) => {
            if (isElement(target)) applyUpdate(update, target, values, changesOf(run));
            else if (target !== null)
              throw typeError(`Only a node or a relationship can be changed, not a ${kindOf(target)}.`);
          });
      }),
    );
    const values = updates.flatMap((update) => expressionsOf(update).slice(1));
    this.readsGraph = values.some(hasSubquery);
    this.targets = [...new Set(updates.flatMap(({ target }) => [...variablesOf(target)]))];
  }

  async lock(rows: readonly Row[], run: Run): Promise<void> {
    const targets = this.targets.flatMap((variable) => rows.map((row) => valueIn(row, variable)));
    await changesOf(run).lock(targets.filter(isElement), 'update');
  }
}

export function update(updates: readonly Update[], compiler: Compiler): Operator {
  const updater = new Updater(updates, compiler);
  return {
    name: 'Set',
    writes: true,
    async *run(input, { run }) {
      for await (const rows of input) {
        await updater.lock(rows, run);
        await run.pacer.map(rows, (row) => updater.apply(row, run), updater.readsGraph);
        yield rows;
      }
    },
  };
}

function elementsIn(value: CypherValue): Element[] {
  if (value === null) return [];
  if (isElement(value)) return [value];
  if (value instanceof Path) return value.elements;
  if (isList(value)) return value.flatMap(elementsIn);
  throw typeError(`Only nodes, relationships and paths can be deleted, not a ${kindOf(value)}.`);
}

export function remove(targets: readonly Expression[], detach: boolean, compiler: Compiler): Operator {
  const evaluate = forEachRow({ kind: 'list', args: targets }, compiler);
  return {
    name: detach ? 'DetachDelete' : 'Delete',
    writes: true,
    async *run(input, { run }) {
      const changes = changesOf(run);
      await changes.flush();
      for await (const rows of input) {
        const elements = elementsIn(await evaluate(rows, run));
        await changes.lock(elements, 'delete');
        for (const element of elements) changes.delete(element, detach);
        await run.pacer.pauseIfDue();
        yield rows;
      }
    },
  };
}
