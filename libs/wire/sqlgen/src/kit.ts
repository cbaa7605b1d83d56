// What a dialect is written with, where it lives in its adapter and not here.
export { aggregateAs, floats, infix, integers, native, numbers, scalars, scaleOf, typeAt } from './common';
export type { AggregateSite, CallSite, Dialect, Renderer, Rendering, Renderings, StoredColumn } from './dialect';
export * from './inline/constants';
export * from './inline/operators';
export * from './inline/statement';
export { late, type Template, templateOf, withConstants } from './inline/template';
export { expressionsOver, fromItemOf, leaf, querySql, selectOf } from './query';
export { bindingOf, columnName, type Context, selectFrom, selectSql } from './select';
export { allOf, castTo, clause, invoke, list, NOTHING, nth, raw, splice, type Sql, sql } from './sql';
