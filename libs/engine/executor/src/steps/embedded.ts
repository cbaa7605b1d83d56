import { evaluateConstant } from '@trivium/algebra';
import type { KeyHint } from '@trivium/contracts';
import type { EmbeddedStep } from '@trivium/planner';
import { type Batches, untyped } from '@trivium/values';
import type { Run } from '../run';

export function runEmbedded({ statement, namespace, args }: EmbeddedStep, run: Run, keys?: KeyHint): Batches {
  const parameters = args.map((arg) => untyped(evaluateConstant(arg, run.parameters), arg.type));
  return run.context.embedded(statement.language, namespace, statement.text, keys, parameters);
}
