import type { Node } from 'libpg-query';

export interface RelationName {
  readonly schema?: string;
  readonly name: string;
}

/** What a statement names, apart from its own WITH queries. */
export interface References {
  readonly relations: RelationName[];
  readonly functions: string[];
  readonly types: string[];
  writes: boolean;
}

const WRITES = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt', 'intoClause'];

/** The tree has hundreds of kinds of node, so it is walked as plain data. */
const fieldOf = (node: unknown, name: string): unknown =>
  typeof node === 'object' && node ? Reflect.get(node, name) : undefined;

const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);

const lastNameIn = (names: unknown): string => String(fieldOf(fieldOf(listOf(names).at(-1), 'String'), 'sval'));

export function referencesOf(statement: Node): References {
  const found: References = { relations: [], functions: [], types: [], writes: false };
  const pending: [node: unknown, commonTables: readonly unknown[]][] = [[statement, []]];
  for (const [node, outer] of pending) {
    if (typeof node !== 'object' || node === null) continue;
    const clause = fieldOf(node, 'withClause');
    const queries = listOf(fieldOf(clause, 'ctes'));
    const names = queries.map((query) => fieldOf(fieldOf(query, 'CommonTableExpr'), 'ctename'));
    // A WITH query sees those before it, or with RECURSIVE all of them.
    queries.forEach((query, index) =>
      pending.push([query, [...outer, ...(fieldOf(clause, 'recursive') ? names : names.slice(0, index))]]),
    );
    const visible = names.length > 0 ? [...outer, ...names] : outer;
    for (const [key, child] of Object.entries<unknown>({ ...node })) {
      if (key === 'funcname') found.functions.push(lastNameIn(child));
      if (key === 'typeName') found.types.push(lastNameIn(fieldOf(child, 'names')));
      if (WRITES.includes(key)) found.writes = true;
      if (key !== 'withClause') pending.push([child, visible]);
    }
    const name = fieldOf(node, 'relname');
    const schema = fieldOf(node, 'schemaname');
    if (typeof name !== 'string') continue;
    if (typeof schema === 'string') found.relations.push({ schema, name });
    else if (!visible.includes(name)) found.relations.push({ name });
  }
  return found;
}
