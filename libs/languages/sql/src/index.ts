export { compileSql } from './compile';
export { examineSql, type Relation, type SqlSite } from './cursor/examine';
export { escapeFunctions, sqlFunctions } from './functions';
export { sqlKeywords } from './parser/keywords';
export { type Cell, LiteralRows } from './parser/literal-rows';
export { splitScript } from './parser/script';
export { createStatementOf, printFreshness } from './printer/definition-printer';
export { quoteIfNeeded } from './printer/text';
export { tablesReadBy } from './statements/views';
