/** A string literal, for the places where DuckDB takes no parameter. */
export const duckDbText = (text: string): string => `'${text.replaceAll("'", "''")}'`;
