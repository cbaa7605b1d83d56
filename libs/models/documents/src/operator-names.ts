import { accumulators } from './accumulators/compile';
import { operators } from './expressions/compile';
import { TOP_LEVEL } from './match/condition';
import { fieldTests } from './match/tests';
import { stages } from './pipeline';
import { modifiers } from './update/modifiers';

/** A filter spells these in terms of the field tests. */
const derivedTests = ['$ne', '$nin', '$not', '$all', '$elemMatch', '$options'];

/** Every operator, by the place where it stands. */
export const operatorNames = {
  stages: Object.keys(stages),
  queries: [...Object.keys(fieldTests), ...derivedTests, ...TOP_LEVEL],
  updates: [...Object.keys(modifiers), '$rename'],
  accumulators: Object.keys(accumulators),
  expressions: Object.keys(operators),
};
