import { randomUUID } from 'node:crypto';
import { singleRequests } from '@trivium/adapter-sdk';
import { type Expr, type RelationalFragment, walk } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { isList, type Value } from '@trivium/values';
import type { Database } from './driver/database';
import { hasSqlState } from './errors';
import type { Derivation } from './model-store';

export const EQUALITIES = ['=', '<>', 'in', 'in_array', 'is_distinct_from'];

const UNTRANSLATABLE = '22P05';
const EQUALS_NOTHING = randomUUID();

const beyondAscii = (value: Value): string[] => {
  if (isList(value)) return value.flatMap(beyondAscii);
  return typeof value === 'string' ? (value.match(/\P{ASCII}/gu) ?? []) : [];
};

/** The characters that a database outside UTF-8 can hold. The server is asked about each when it is first met. */
export class Repertoire {
  private readonly holds = new Map<string, boolean>();

  async learn(db: Database, { root, repeated }: RelationalFragment, request: FragmentRequest): Promise<void> {
    const constants = (repeated ? singleRequests(request) : [request]).flatMap(({ parameters = [] }) => parameters);
    walk(root, { expr: (expr) => void (expr.kind === 'literal' && constants.push(expr.value)) });
    for (const character of new Set(beyondAscii(constants))) {
      if (this.holds.has(character)) continue;
      try {
        await db.atomically(() => db.run('SELECT $1::text', [character]));
        this.holds.set(character, true);
      } catch (error) {
        if (!hasSqlState(error, UNTRANSLATABLE)) throw error;
        this.holds.set(character, false);
      }
    }
  }

  /** A test of equality in which a text that the database cannot hold, and would refuse, is one that it does not hold. */
  rewrite(expr: Expr, derivation: Derivation): Expr {
    if (expr.kind !== 'call' || !EQUALITIES.includes(expr.operator)) return expr;
    const args = expr.args.map((arg) => {
      if (arg.kind === 'literal' && beyondAscii(arg.value).length > 0)
        return derivation.parameter(arg.type, () => this.standIn(arg.value));
      if (arg.kind !== 'parameter') return arg;
      return derivation.parameter(arg.type, (parameters) => this.standIn(parameters[arg.index] ?? null));
    });
    return { ...expr, args };
  }

  private standIn(value: Value): Value {
    if (isList(value)) return value.map((item) => this.standIn(item));
    return beyondAscii(value).every((character) => this.holds.get(character)) ? value : EQUALS_NOTHING;
  }
}
