import { createQueryId, PostgresQueryCompiler } from 'kysely';
import type { Dialect, GeneratedSql, Slot } from './dialect';
import type { Context } from './select';
import { nth, raw, type Sql, sql } from './sql';

/** Equal slots share a placeholder, so that an expression in GROUP BY is the same text as in the select list. */
function slotKey(slot: Slot): unknown {
  if (slot.kind === 'constant') return typeof slot.value === 'string' ? `'${slot.value}` : slot;
  return slot.kind === 'list' ? slot : JSON.stringify(slot);
}

/** Numbers the slots that reach the text. DuckDB reads PostgreSQL's placeholders, so it serves both. */
class SlotCompiler extends PostgresQueryCompiler {
  readonly slots: Slot[] = [];
  private readonly numbers = new Map<unknown, number>();

  constructor(private readonly candidates: readonly Slot[]) {
    super();
  }

  protected override appendValue(candidate: unknown): void {
    const slot = nth(this.candidates, Number(candidate));
    const key = slotKey(slot);
    const number = this.numbers.get(key) ?? this.slots.push(slot);
    this.numbers.set(key, number);
    this.append(`$${number}`);
  }
}

/** That of a whole statement. */
export function contextFor(dialect: Dialect, placeholder: Context['placeholder']): Context {
  let aliases = 0;
  return { dialect, outer: new Map(), alias: () => raw(`t${aliases++}`), placeholder };
}

/** @param inline writes a slot's value into the text, in place of a placeholder */
export function generate(
  dialect: Dialect,
  build: (context: Context) => Sql,
  inline?: (slot: Slot) => Sql,
): GeneratedSql {
  const candidates: Slot[] = [];
  const statement = build(contextFor(dialect, inline ?? ((slot) => sql.val(candidates.push(slot) - 1))));
  const compiler = new SlotCompiler(candidates);
  return { text: compiler.compileQuery(statement.toOperationNode(), createQueryId()).sql, slots: compiler.slots };
}
