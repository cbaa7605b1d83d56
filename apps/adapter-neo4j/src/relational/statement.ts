import { type ColumnId, type EntityRef, evaluateConstant, type Expr } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { type DataType, untyped, type Value } from '@trivium/values';
import { toNeo4j } from '../values/to-neo4j';

/** A sampled property, and the type that the plan takes it to have. */
export interface Property {
  readonly entity: EntityRef;
  readonly name: string;
  readonly type: DataType;
  /** A DOUBLE that takes integers too. */
  readonly mixedNumbers?: boolean;
  readonly variable: string;
  /** The scan's MATCH, then those of its conditions that hold whatever the types. They find the rows where it matters. */
  readonly rows: readonly string[];
}

/** How a column is written in Cypher. */
export interface Term {
  /** Safe to use as an operand. A property is as it is stored, and may not be of its column's type. */
  readonly text: string;
  readonly property?: Property;
  /** The property that this is a copy of. It has been checked if its type is one that Cypher can test. */
  readonly origin?: Property;
  /** The property that a facet holds in a list. */
  readonly unwrapped?: string;
  /** The variable of the node whose id this is. */
  readonly node?: string;
}

export type Scope = ReadonlyMap<ColumnId, Term>;

export const isConstant = (expr: Expr): boolean =>
  expr.kind === 'literal' || expr.kind === 'parameter' || (expr.kind === 'call' && expr.args.every(isConstant));

/** What the parts of one Cypher statement share. Values always travel as parameters, so Neo4j can reuse its plan. */
export class Statement {
  readonly parameters: Record<string, unknown> = {};
  /** The properties whose type is checked as they are read. A failure names its position here. */
  readonly guarded: Property[] = [];
  /** How often a check has been written. */
  guards = 0;
  private names = 0;

  constructor(readonly request: FragmentRequest) {}

  variable(prefix = 'v'): string {
    return `${prefix}${this.names++}`;
  }

  /** @param value describes itself */
  bind(value: Value): string {
    const name = this.variable('p');
    this.parameters[name] = toNeo4j(value);
    return `$${name}`;
  }

  /** Worked out here, so that no operator on constants needs a Cypher form. */
  evaluate(expr: Expr): Value {
    return evaluateConstant(expr, this.request.parameters ?? []);
  }

  constant(expr: Expr): string {
    return this.bind(untyped(this.evaluate(expr), expr.type));
  }
}
