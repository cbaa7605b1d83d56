import { required } from '@trivium/errors';
import { type DataType, notNull, types, withNullable } from '@trivium/values';
import { project } from './builders';
import { type Column, type ColumnFactory, columnRef, type Expr, literal } from './expr';
import { cast } from './operators';
import type { Plan } from './plan';

/** Builds a UNION ALL a column at a time, each from one expression for each input. */
export class UnionBuilder {
  private readonly outputs: { readonly column: Column; readonly exprs: readonly Expr[] }[] = [];

  constructor(private readonly columns: ColumnFactory) {}

  /** Undefined if a value would have to change to give them all one type. */
  same(name: string, exprs: readonly Expr[]): Expr | undefined {
    const all = exprs.map(({ type }) =>
      type.kind === 'text' && !type.collation ? types.text : withNullable(type, true),
    );
    const [type] = all;
    const isShared = new Set(all.map((each) => JSON.stringify(each))).size === 1;
    return type && isShared && type.kind !== 'null' ? this.add(name, type, exprs) : undefined;
  }

  add(name: string, type: DataType, exprs: readonly Expr[]): Expr {
    const column = this.columns.create(name, type);
    this.outputs.push({ column, exprs: exprs.map((expr) => cast(expr, type)) });
    return columnRef(column);
  }

  /** The position of the input that a row comes from. */
  branch(inputs: number): Expr {
    const positions = Array.from({ length: inputs }, (_, index) => literal(index, types.integer));
    return this.add('branch', notNull(types.integer), positions);
  }

  plan(branches: readonly Plan[]): Plan {
    const inputs = branches.map((branch, index) =>
      project(
        branch,
        this.outputs.map(({ column: { name, type }, exprs }) => ({
          column: this.columns.create(name, type),
          expr: required(exprs[index]),
        })),
      ),
    );
    return {
      kind: 'setOperation',
      operation: 'union',
      all: true,
      inputs,
      columns: this.outputs.map(({ column }) => column),
    };
  }
}
