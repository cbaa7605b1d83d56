import { evaluateConstant, type Expr } from '@trivium/algebra';
import type { Value } from '@trivium/values';
import { createQueryId, DefaultQueryCompiler } from 'kysely';
import type { SlotValues } from '../dialect';
import { type Sql, sql } from '../sql';

/** A statement's text, once its parameters and inputs are known. */
export type Template = (values: SlotValues) => string;

class Gap {
  constructor(readonly fill: (values: SlotValues) => Sql | string) {}
}

/** A piece of SQL that is written at each run, and so may take the form that suits the values. */
export const late = (fill: Gap['fill']): Sql => sql.val(new Gap(fill));

/** Likewise, from the values of expressions that read no column. */
export const withConstants = (exprs: readonly Expr[], write: (...values: Value[]) => Sql | string): Sql =>
  late(({ parameters = [] }) => write(...exprs.map((expr) => evaluateConstant(expr, parameters))));

class GapCompiler extends DefaultQueryCompiler {
  readonly parts: (string | Gap)[] = [];
  private text = '';

  compile(statement: Sql): readonly (string | Gap)[] {
    this.compileQuery(statement.toOperationNode(), createQueryId());
    return [...this.parts, this.text];
  }

  protected override append(text: string): void {
    this.text += text;
  }

  protected override appendValue(value: unknown): void {
    this.parts.push(this.text, value instanceof Gap ? value : String(value));
    this.text = '';
  }
}

export function templateOf(statement: Sql): Template {
  const parts = new GapCompiler().compile(statement);
  return (values) => {
    const textOf = (piece: Sql | string): string => (typeof piece === 'string' ? piece : templateOf(piece)(values));
    return parts.map((part) => textOf(part instanceof Gap ? part.fill(values) : part)).join('');
  };
}
