/** Whether a name matches a metadata pattern; an absent one matches all. */
export function matchesPattern(pattern: string | undefined, name: string): boolean {
  if (pattern === undefined) return true;
  const characters = [...name.toLowerCase()];
  // ends[i]: the pattern so far can match the first i characters. Linear in each, whatever the pattern.
  let ends = [true, ...characters.map(() => false)];
  for (const token of pattern.toLowerCase().match(/\\.|\.\*|[^]/gu) ?? []) {
    const first = ends.indexOf(true);
    const wanted = token.length > 1 && token.startsWith('\\') ? token.slice(1) : token;
    ends = ends.map((_, end) =>
      token === '%' || token === '.*'
        ? first >= 0 && end >= first
        : ends[end - 1] === true && (token === '_' || wanted === characters[end - 1]),
    );
  }
  return ends.at(-1) === true;
}
