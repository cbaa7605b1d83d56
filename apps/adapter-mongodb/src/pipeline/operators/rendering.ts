import type { Folding, OperatorSupport } from '@trivium/algebra';
import type { DataType } from '@trivium/values';
import { bindAll, type Code, isNull, sqlView, when } from '../code';
import type { Faults } from '../faults';
import { checked, type Term } from '../term';

export interface Application {
  readonly args: readonly [Term, ...Term[]];
  readonly type: DataType;
  readonly faults: Faults;
  /** The LOWER or UPPER that the first argument stood in. */
  readonly folding?: Folding;
}

/** What is declared to the planner stands beside what is generated, so that the two cannot drift. */
export interface Rendering {
  readonly support: readonly OperatorSupport[];
  readonly render: (application: Application) => Term;
}

export type Renderings = Readonly<Record<string, Rendering>>;

export const anyArguments: readonly OperatorSupport[] = [{}];

export const computed = (
  support: readonly OperatorSupport[],
  render: (application: Application) => Code,
): Rendering => ({
  support,
  render: (application) => ({ code: render(application), type: application.type }),
});

/** Gives NULL if an operand is NULL. Otherwise `body` gets operands that are of their types, and cheap to repeat. */
export function onValues({ args, faults }: Application, body: (...values: Code[]) => Code): Code {
  const codes = args.map((arg) => (arg.type.kind === 'text' ? sqlView(checked(arg, faults)) : checked(arg, faults)));
  return bindAll(codes, (...values) => {
    const unknown = values.filter((_, index) => (args[index]?.constant ?? null) === null);
    return when({ $or: unknown.map(isNull) }, null, body(...values));
  });
}

/** An operator that propagates NULL. */
export const propagating = (
  support: readonly OperatorSupport[],
  body: (application: Application, ...values: Code[]) => Code,
): Rendering => computed(support, (application) => onValues(application, (...values) => body(application, ...values)));
