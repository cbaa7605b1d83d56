/** One member of an object, or one element of an array, as it is written. */
export interface JsonPart {
  readonly name?: string;
  readonly text: string;
}

export type JsonKind = 'object' | 'array' | 'string' | 'number' | 'boolean' | 'null';

const kinds: Readonly<Record<string, JsonKind>> = {
  '{': 'object',
  '[': 'array',
  '"': 'string',
  t: 'boolean',
  f: 'boolean',
  n: 'null',
};

export const kindOfJson = (text: string): JsonKind => kinds[text.trimStart().charAt(0)] ?? 'number';

const structure = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]/g;

/** Splits valid JSON at its top level, without reading the rest. A part of JSONB's normal text is normal too. */
export function partsOfJson(json: string): JsonPart[] {
  const parts: JsonPart[] = [];
  let depth = 0;
  let start = 0;
  let name: string | undefined;
  for (const { 0: mark, index } of json.matchAll(structure)) {
    if (mark.length > 1) continue;
    const isOpening = mark === '{' || mark === '[';
    if (isOpening) depth++;
    if (depth === 1) {
      const text = json.slice(start, index).trim();
      if (mark === ':') name = String(JSON.parse(text));
      else if (!isOpening && text !== '') parts.push({ name, text });
      start = index + 1;
    }
    if (mark === '}' || mark === ']') depth--;
  }
  return parts;
}

/** The member of that name, or the element at that position, from 0 or from the end. */
export function partOfJson(json: string, step: string | number): string | null {
  const kind = kindOfJson(json);
  if (typeof step === 'number') return kind === 'array' ? (partsOfJson(json).at(step)?.text ?? null) : null;
  return kind === 'object' ? (partsOfJson(json).findLast(({ name }) => name === step)?.text ?? null) : null;
}

/** A string without its quotes, NULL for null, and anything else as it is. */
export function unquotedJson(json: string | null): string | null {
  if (json === null || kindOfJson(json) === 'null') return null;
  return kindOfJson(json) === 'string' ? String(JSON.parse(json)) : json;
}
