import { type Call, evaluateCall, type Expr, findOperator, type Folding, withoutFolding } from '@trivium/algebra';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { renderings } from './operators';
import { constantTerm, type Context, type Term, type Terms } from './term';

export function termOf(expr: Expr, terms: Terms, context: Context): Term {
  switch (expr.kind) {
    case 'column':
      return required(terms.get(expr.id), `column ${expr.id}`);
    case 'literal':
      return constantTerm(expr.value, expr.type, context.faults);
    case 'parameter':
      return constantTerm(context.parameters[expr.index] ?? null, expr.type, context.faults);
    case 'call': {
      const { args, folding } = withoutFolding(expr);
      const operands = args.map((arg) => termOf(arg, terms, context));
      return callTerm(expr, operands, folding, context);
    }
    case 'subquery':
      throw notSupported('A subquery in MongoDB');
  }
}

function callTerm(call: Call, args: readonly Term[], folding: Folding | undefined, { faults }: Context): Term {
  const { operator, type } = call;
  const values = args.map((arg) => arg.constant);
  const [first, ...others] = args;
  if (!first || (!folding && values.every((value) => value !== undefined))) {
    try {
      return constantTerm(
        evaluateCall(
          call,
          values.map((value) => value ?? null),
        ),
        type,
        faults,
      );
    } catch (error) {
      if (!(error instanceof TriviumError)) throw error;
      // It may stand in a branch that no row takes.
      return { code: faults.raise(() => error), type };
    }
  }
  if (values.includes(null) && findOperator(operator)?.onNull === 'propagate') return constantTerm(null, type, faults);
  const rendering = renderings[operator];
  if (!rendering) throw notSupported(`${operator.toUpperCase()} in MongoDB`);
  return rendering.render({ args: [first, ...others], type, faults, folding });
}
