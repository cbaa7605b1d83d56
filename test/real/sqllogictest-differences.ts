/** The records that we answer differently from SQLite, as `file:line`, each with the reason. */
export const knownDifferences = new Map<string, string>([]);
