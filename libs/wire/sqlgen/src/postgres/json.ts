import type { Expr } from '@trivium/algebra';
import { isJsonb } from '@trivium/values';
import { caseSql } from '../common';
import type { CallSite, Renderer, Rendering, Renderings } from '../dialect';
import { castTo, invoke, list, nth, raw, type Sql, sql } from '../sql';

/** A JSON value in its own type. It is text to us, but a column, or a step into one, need not go through that. */
function nativeJson(renderer: Renderer, expr: Expr): Sql {
  const type = isJsonb(expr.type) ? 'jsonb' : 'json';
  const stored = renderer.storedColumn(expr);
  if (stored?.field.nativeType === type) return stored.sql;
  if (expr.kind !== 'call' || (expr.operator !== '->' && expr.operator !== '#>'))
    return castTo(renderer.render(expr), type);
  return sql`(${nativeJson(renderer, nth(expr.args, 0))} ${raw(expr.operator)} ${renderer.render(nth(expr.args, 1))})`;
}

const first = (site: CallSite): Sql => nativeJson(site, nth(site.call.args, 0));

const step: Rendering<CallSite> = { render: (site) => castTo(nativeJson(site, site.call), 'text') };

const test = (symbol: string): Rendering<CallSite> => ({
  render: (site) => sql`(${first(site)} ${raw(symbol)} ${site.arg(1)})`,
});

const ofEither = (name: string): Rendering<CallSite> => ({
  render: (site) => invoke(`${isJsonb(nth(site.call.args, 0).type) ? 'jsonb' : 'json'}_${name}`, first(site)),
});

export const postgresJsonOperators: Renderings<CallSite> = {
  // A graph's property is scanned as jsonb, and the other branches are text.
  case: {
    render: (site) =>
      caseSql(site.args().map((arg, index) => (isJsonb(nth(site.call.args, index).type) ? castTo(arg, 'text') : arg))),
  },
  '->': step,
  '#>': step,
  json_text: { render: (site) => sql`(${first(site)} #>> '{}')` },
  jsonb_contains: {
    render: (site) =>
      sql`(${list(
        site.call.args.map((arg) => nativeJson(site, arg)),
        ' @> ',
      )})`,
  },
  jsonb_is: { render: (site) => sql`(${first(site)} = ${castTo(site.arg(1), 'jsonb')})` },
  jsonb_in: { render: (site) => sql`(${first(site)} = any(${castTo(site.arg(1), 'jsonb[]')}))` },
  jsonb_between: {
    render: (site) => sql`(${first(site)} between ${castTo(site.arg(1), 'jsonb')} and ${castTo(site.arg(2), 'jsonb')})`,
  },
  jsonb_has_between: {
    render: (site) =>
      sql`jsonb_path_exists(${first(site)}, '$[*] ? (@ >= $low && @ < $high)', jsonb_build_object('low', ${site.arg(1)}, 'high', ${site.arg(2)}))`,
  },
  '?': test('?'),
  '?|': test('?|'),
  '?&': test('?&'),
  json_typeof: ofEither('typeof'),
  json_array_length: ofEither('array_length'),
};
