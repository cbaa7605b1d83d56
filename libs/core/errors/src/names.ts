import { distance } from 'fastest-levenshtein';
import { type Span, TriviumError } from './error';

/** A name matches exactly, else ignoring case if that is unambiguous. */
export function matchName<T>(
  name: string,
  candidates: readonly T[],
  nameOf: (candidate: T) => string,
  span?: Span,
): T | undefined {
  const exact = candidates.filter((candidate) => nameOf(candidate) === name);
  const folded = name.toLowerCase();
  const matches = exact.length > 0 ? exact : candidates.filter((each) => nameOf(each).toLowerCase() === folded);
  if (matches.length <= 1) return matches[0];
  const choices = [...new Set(matches.map((match) => `"${nameOf(match)}"`))];
  const hint = choices.length > 1 ? `Write one of ${choices.join(', ')}.` : undefined;
  throw new TriviumError('AMBIGUOUS_NAME', `The name "${name}" is ambiguous.`, { span, hint });
}

/** A hint that offers the nearest candidate, if one is near enough to be a slip. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < least && edits < name.length) [nearest, least] = [candidate, edits];
  }
  return nearest === undefined ? undefined : `Did you mean "${nearest}"?`;
}

/** A JSON reader keeps only one of two equal keys, so a second `id` becomes `id_2`. */
export function distinctNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  return names.map((name, index) => {
    if (names.indexOf(name) === index) return name;
    let suffix = 2;
    while (taken.has(`${name}_${suffix}`)) suffix++;
    taken.add(`${name}_${suffix}`);
    return `${name}_${suffix}`;
  });
}

/** Between two marks, with any mark inside it doubled, as SQL and Cypher have it. */
export const quoted = (text: string, mark: string): string => mark + text.replaceAll(mark, mark + mark) + mark;
