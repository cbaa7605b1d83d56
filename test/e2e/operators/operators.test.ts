import { operatorTable } from '@trivium/algebra';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { operatorsWithForms } from '../postgres-dialect/forms';
import { aggregateCases, windowCases } from './aggregate-cases';
import { startEngines } from './engines';
import { scalarCases } from './scalar-cases';
import { testOperators } from './suite';

let engines: Awaited<ReturnType<typeof startEngines>>;
beforeAll(async () => {
  engines = await startEngines();
});
afterAll(() => engines.stop());

testOperators(() => [engines.duckdb, engines.postgres], { inEvaluator: true });

const covered = { ...scalarCases, ...aggregateCases, ...windowCases };

test('every operator has cases', () => {
  expect(
    [...operatorTable.keys()].filter((name) => !covered[name]?.length && !operatorsWithForms.includes(name)),
  ).toEqual([]);
});

test('only the operators that PostgreSQL means differently, or lacks, stay in the gateway', () => {
  const staying = [...operatorTable.keys()].filter((name) => name in covered && !engines.postgres.ran.has(name));
  expect(staying.join(' ')).toBe(
    // RAND stays only with a seed.
    'reading field_any_case fold_elements ' +
      'rand soundex difference regexp_like regexp_replace regexp_substr if_text to_char row field element array_to_string distance ' +
      'json_value json_query json_exists is_json json_object json_array meta keep_fields may_match permitted fusion json_arrayagg json_objectagg',
  );
});
