import type { Plan } from '@trivium/algebra';
import type { Dialect, GeneratedSql, Slot } from './dialect';
import { querySql } from './query';
import type { Context } from './select';
import { raw, type Sql, textOfSql } from './sql';

/** Equal slots share a placeholder, so that an expression in GROUP BY is the same text as in the select list. */
function keyOf(slot: Slot): unknown {
  if (slot.kind !== 'constant') return JSON.stringify(slot);
  return typeof slot.value === 'string' ? `'${slot.value}` : slot;
}

/** @param inline writes a slot's value into the text, in place of a placeholder */
export function generate(
  dialect: Dialect,
  build: (context: Context) => Sql,
  inline?: (slot: Slot) => Sql,
): GeneratedSql {
  const slots: Slot[] = [];
  const placeholders = new Map<unknown, Sql>();
  let aliases = 0;
  const placeholder = (slot: Slot): Sql => {
    const key = keyOf(slot);
    const known = placeholders.get(key) ?? inline?.(slot) ?? raw(`$${slots.push(slot)}`);
    placeholders.set(key, known);
    return known;
  };
  const text = textOfSql(build({ dialect, outer: new Map(), alias: () => raw(`t${aliases++}`), placeholder }));
  return { text, slots };
}

export const generateQuery = (plan: Plan, dialect: Dialect): GeneratedSql =>
  generate(dialect, (context) => querySql(plan, context, { ordered: true }));
