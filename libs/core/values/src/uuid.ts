/** The normal text of a UUID that is written in any case, with or without hyphens and braces. */
export function parseUuid(text: string): string | undefined {
  const bare = text.replace(/^\{(.*)\}$/, '$1');
  if (!/^[\da-f]{4}(?:-?[\da-f]{4}){7}$/i.test(bare)) return undefined;
  return bare
    .replaceAll('-', '')
    .toLowerCase()
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
