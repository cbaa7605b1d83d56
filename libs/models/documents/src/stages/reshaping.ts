import { isList, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import { within } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import { compileAddedFields, compileProjection, flatten, type Reshape } from '../projection';
import { asDocument, asOptions, asText } from '../values/expect';
import { fieldPath } from '../values/paths';
import type { Maybe } from '../values/types';

function replaceRoot(name: string, expression: Maybe, environment: Environment): Reshape {
  const evaluate = compileExpression(expression, environment);
  return (document) => within(name, () => asDocument(evaluate(Scope.of(document))));
}

/** The stages that give one document for each, and so may also stand in an update. */
export const reshapingStages: Readonly<Record<string, (operand: Value, environment: Environment) => Reshape>> = {
  $addFields: (operand, environment) => compileAddedFields(asDocument(operand), environment),
  $set: (operand, environment) => compileAddedFields(asDocument(operand), environment),
  $project: (operand, environment) => compileProjection(flatten(asDocument(operand)), environment),
  $unset: (operand, environment) =>
    compileProjection(
      (isList(operand) ? operand : [operand]).map((path) => [fieldPath(asText(path)), false]),
      environment,
    ),
  $replaceRoot: (operand, environment) =>
    replaceRoot('$replaceRoot', asOptions(operand, ['newRoot']).get('newRoot'), environment),
  $replaceWith: (operand, environment) => replaceRoot('$replaceWith', operand, environment),
};
