import { readFileSync, writeFileSync } from 'node:fs';
import type { PrismClient, Result } from '@trivium/prism-client';
import { Decimal, Double } from '@trivium/values';

/** As a Cypher literal, without ids, which differ from store to store. Keys are sorted. */
function cellText(value: unknown): string {
  if (typeof value === 'number' || value instanceof Double) {
    const float = Number(Number(value).toPrecision(14));
    return Number.isInteger(float) && Math.abs(float) < 1e21 ? `${float}.0` : String(float);
  }
  if (typeof value === 'string') return `'${JSON.stringify(value).slice(1, -1)}'`;
  if (value instanceof Decimal) return `${value}m`;
  if (Array.isArray(value)) return `[${value.map(cellText).join(', ')}]`;
  if (!(value instanceof Map)) return String(value);
  const properties = value.get('properties');
  const rest = properties?.size > 0 ? ` ${cellText(properties)}` : '';
  if (properties && value.has('labels')) return `(${['', ...value.get('labels').toSorted()].join(':')}${rest})`;
  if (properties && value.has('type')) return `[:${value.get('type')}${rest}]`;
  return `{${[...value.keys()]
    .sort()
    .map((key) => `${key}: ${cellText(value.get(key))}`)
    .join(', ')}}`;
}

/** A line for each row, sorted unless the statement ends by ordering them. */
export function resultLines(result: Result, text: string): string[] {
  if (result.kind === 'count') return ['ok'];
  const rows =
    result.kind === 'relational'
      ? result.rows
      : result.kind === 'document'
        ? result.documents.map((each) => [each])
        : [];
  const lines = rows.map((row) => row.map(cellText).join(' | '));
  return /ORDER BY(?![^]*(RETURN|\}))/.test(text) ? lines : lines.sort();
}

/**
 * A case of a script. Blank lines separate them: a statement, then `----` and its outcome. Without that it must only
 * succeed. The statement may follow lines of `# a comment`, `with {"name": 1}` (parameters), `in sql` and `on namespace`.
 */
export class Case {
  readonly text: string;
  readonly isRead: boolean;
  private readonly directives: string;

  constructor(
    readonly input: string,
    readonly expected?: string,
  ) {
    [, this.directives = '', this.text = ''] = /^((?:(?:#.*|with \{.*|in \w+|on \w+)\n)*)([^]*)$/.exec(input)!;
    this.isRead = !/\b(CREATE|MERGE|SET|REMOVE|DELETE|DROP|INSERT|UPDATE|ALTER|EXPLAIN|insert\w+)\b/.test(this.text);
  }

  async run(client: PrismClient): Promise<string> {
    const option = (name: string) => new RegExp(`^${name} (.*)`, 'm').exec(this.directives)?.[1];
    const parameters = option('with') && JSON.parse(option('with')!);
    try {
      const result = await client.execute(this.text, {
        language: option('in') ?? 'cypher',
        namespace: option('on'),
        parameters,
      });
      return resultLines(result, this.text).join('\n') || '(no rows)';
    } catch (error) {
      return `! ${(error as Error).message}`;
    }
  }
}

export const SCRIPTS = new URL('../../e2e/cypher/', import.meta.url);

export const readScript = (file: string): Case[] =>
  readFileSync(new URL(file, SCRIPTS), 'utf8')
    .trim()
    .split('\n\n')
    .map((block) => new Case(...(block.split('\n----\n') as [string, string?])));

export const scriptText = (cases: readonly Case[]): string =>
  `${cases.map(({ input, expected }) => (expected === undefined ? input : `${input}\n----\n${expected}`)).join('\n\n')}\n`;

export const writeScript = (file: string, cases: readonly Case[]): void =>
  writeFileSync(new URL(file, SCRIPTS), scriptText(cases));
