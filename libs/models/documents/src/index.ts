export { inDocumentBatches } from './batches';
export { parseDate } from './calendar/parse';
export { unitOf, weekdayOf } from './calendar/units';
export { civilMillis } from './calendar/zone';
export type { Change, Entry, LostChange, Selection, WritableCollection } from './commands/collection';
export { finalStageOf, stagesOf } from './commands/read';
export { checkSameId, checkStorable, withId } from './commands/storable';
export { errorOf } from './commands/write-error';
export { checkWriteCommand, runWriteCommand } from './commands/write';
export { compileLet, type Environment, environmentOf, PLAIN_ENVIRONMENT, withConstants } from './environment';
export { malformed, MONGODB_ONLY, SCRIPT_OPERATORS, unknownOperator, within } from './errors';
export { compileOnValues } from './expressions/compile';
export { convertTo } from './expressions/conversions';
export { type Condition, conjunctsOf, type FieldCondition, parseFilter, regexOf } from './match/condition';
export { compileCondition, compileFilter } from './match/matcher';
export { operatorNames } from './operator-names';
export { compilePipeline, compileSteps, inMemory, isStageName, type StageStep, withPlainGroups } from './pipeline';
export { flatten, isExclusion, isFlag } from './projection';
export { approximate, type Approximation, connect, exactly, isExact, type Logic } from './pushdown/approximate';
export { type LeadingStages, leadingStages } from './pushdown/leading-stages';
export { sqlSpellings } from './pushdown/sql-spellings';
export { allOf, anyOf, asExpr, connectives, not, type Test } from './pushdown/tests';
export { findKey, isWholeDocument, referencesIn, variableOf } from './references';
export { type Documents, Run } from './run';
export { isNaturalOrder, type SortField, sortFieldsOf } from './sort-order';
export { equatedFields } from './stages/lookup';
export { withKeys } from './stages/ordering';
export type { Ordering } from './stages/stage';
export { FacetScan } from './stored/facet-scan';
export { keyFilter } from './stored/key-filter';
export {
  ARRAY_KEY,
  digest,
  escapeName,
  LONG_PREFIX,
  MAX_PATH_LENGTH,
  NULL_KEY,
  OBJECT_PREFIX,
  storedKey,
  storedPath,
} from './stored/keys';
export { StoredSelection } from './stored/selection';
export { isReplacement } from './update/compile';
export { BY_CODE_POINT } from './values/collation';
export { storedValue } from './values/column-value';
export { compare, distinctValues } from './values/compare';
export {
  asBoolean,
  asChoice,
  asDocument,
  asDocuments,
  asInteger,
  asList,
  asNumber,
  asOptions,
  asText,
  isOperatorDocument,
  onlyField,
  optional,
} from './values/expect';
export { briefly, shellText } from './values/format';
export { keyPrefix, orderText, valueKey } from './values/key';
export { isIntegral, isNaNValue, narrowest, toDouble, toExact } from './values/numbers';
export {
  elementsAtPath,
  fieldPath,
  isPosition,
  nestedField,
  type Path,
  someAtPath,
  splitPath,
  valueAtPath,
  withField,
} from './values/paths';
export { literalPrefix } from './values/regex';
export { type BsonType, bsonTypeOf, heapSize, isTruthy, type Maybe } from './values/types';
