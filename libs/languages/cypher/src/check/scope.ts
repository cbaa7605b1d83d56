import { FIRST_SLOT, type Expression, reference, type StaticType, type Step, type Variable } from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';

export interface Typed {
  readonly expression: Expression;
  readonly type: StaticType;
}

export interface Binding {
  readonly variable: Variable;
  readonly type: StaticType;
}

export const typedReference = ({ variable, type }: Binding): Typed => ({ expression: reference(variable), type });

export interface Column extends Binding {
  readonly name: string;
}

export interface CheckedQuery {
  readonly steps: readonly Step[];
  /** Absent where there is no RETURN. */
  readonly columns?: readonly Column[];
}

/** What the scopes of one statement share. */
export class Analysis {
  slots = FIRST_SLOT;
  readonly parameters = new Map<string, number>();

  constructor(
    readonly text: string,
    /** Checks the query of EXISTS, COUNT or COLLECT, which sees the scope's variables throughout. */
    readonly subquery: (query: Syntax.Query, scope: Scope) => CheckedQuery,
  ) {}

  newVariable(name = ''): Variable {
    return { slot: this.slots++, name };
  }

  parameterIndex(name: string): number {
    if (!this.parameters.has(name)) this.parameters.set(name, this.parameters.size);
    return this.parameters.get(name) ?? 0;
  }
}

export class Scope {
  private readonly own = new Map<string, Binding>();

  /** @param parent stays in sight, also after a WITH */
  constructor(
    readonly analysis: Analysis,
    readonly parent?: Scope,
  ) {}

  find(name: string): Binding | undefined {
    return this.own.get(name) ?? this.parent?.find(name);
  }

  /** Everything in sight, by name. */
  get bindings(): Map<string, Binding> {
    return new Map([...(this.parent?.bindings ?? []), ...this.own]);
  }

  /** Hides any earlier meaning of the name. */
  bind(name: string, binding: Binding): Binding {
    this.own.set(name, binding);
    return binding;
  }

  /** Binds a name that must be new. */
  add({ text, span }: Syntax.Name, binding: Binding): Binding {
    if (this.find(text)) throw syntaxError('VariableAlreadyBound', `The variable "${text}" is already defined.`, span);
    return this.bind(text, binding);
  }

  /** A new variable, which need not have a name. */
  declare(name: Syntax.Name | undefined, type: StaticType): Variable {
    const variable = this.analysis.newVariable(name?.text);
    if (name) this.add(name, { variable, type });
    return variable;
  }

  /** A new variable that hides any other of its name. */
  shadow({ text }: Syntax.Name, type: StaticType): Variable {
    return this.bind(text, { variable: this.analysis.newVariable(text), type }).variable;
  }

  child(): Scope {
    return new Scope(this.analysis, this);
  }

  /** The scope after a WITH, before its items are in it. */
  next(): Scope {
    return new Scope(this.analysis, this.parent);
  }
}
