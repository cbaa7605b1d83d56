import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface GoldenCase {
  readonly comment: string;
  /** Whether the plan is another one without the file's rule. */
  readonly fires: boolean;
  readonly sql: string;
}

export interface GoldenFile {
  readonly path: string;
  readonly rule: string;
  readonly cases: readonly GoldenCase[];
}

const ROOT = fileURLToPath(new URL('../../../libs/engine/planner/src', import.meta.url));

/** Each case is a comment, `fires` or `never`, a query, `----` and its plan. The file is named after its rule. */
export const goldenFiles: readonly GoldenFile[] = readdirSync(ROOT, { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.golden'))
  .sort()
  .map((name) => {
    const path = join(ROOT, name);
    const found = readFileSync(path, 'utf8').matchAll(/^# (.*)\n(fires|never)\n([^]*?)\n----$/gm);
    const cases = [...found].map(([, comment = '', verdict, sql = '']) => ({
      comment,
      fires: verdict === 'fires',
      sql,
    }));
    return { path, rule: basename(name, '.golden'), cases };
  });

export const formatCase = ({ comment, fires, sql }: GoldenCase, plan: string): string =>
  `# ${comment}\n${fires ? 'fires' : 'never'}\n${sql}\n----\n${plan}\n`;
