import { accessOperators } from './definitions/access';
import { aggregates, windowFunctions } from './definitions/aggregates';
import { arrayOperators } from './definitions/arrays';
import { binaryOperators } from './definitions/binary';
import { calendarOperators } from './definitions/calendar';
import { collectionOperators, multimediaOperators } from './definitions/collections';
import { formattingOperators } from './definitions/formatting';
import { jsonOperators } from './definitions/json';
import { jsonbOperators } from './definitions/jsonb';
import { comparisons, conditionals, logicalOperators } from './definitions/logic';
import { mathematicalOperators } from './definitions/mathematics';
import { numericOperators } from './definitions/numeric';
import { regexOperators } from './definitions/regex';
import { sourceValueOperators } from './definitions/source-values';
import { temporalOperators } from './definitions/temporal';
import { textOperators } from './definitions/text';
import type { Operator } from './operator';

const operators = [
  comparisons,
  sourceValueOperators,
  logicalOperators,
  conditionals,
  numericOperators,
  mathematicalOperators,
  textOperators,
  regexOperators,
  binaryOperators,
  formattingOperators,
  temporalOperators,
  calendarOperators,
  collectionOperators,
  arrayOperators,
  jsonOperators,
  jsonbOperators,
  multimediaOperators,
  accessOperators,
  aggregates,
  windowFunctions,
].flat();

/** What every operator means, with no word of any back end. */
export const operatorTable: ReadonlyMap<string, Operator> = new Map(operators.map((each) => [each.name, each]));

const byAlias = new Map(operators.flatMap((each) => (each.aliases ?? []).map((alias) => [alias, each] as const)));

/** By its lower-case name or an alias. */
export const findOperator = (name: string): Operator | undefined => operatorTable.get(name) ?? byAlias.get(name);
