import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runProgram } from './clients';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const inDocs = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
export const pages = ['README.md', 'CONTRIBUTING.md', ...inDocs.map((name) => `docs/${name}`)];

export const textOf = (page: string): string => readFileSync(join(ROOT, page), 'utf8');

/** The text of a page's code blocks in one language. */
export const blocksOf = (page: string, language: string): string[] =>
  [...textOf(page).matchAll(/^```(\w*)\n(.*?)^```/gms)].flatMap(([, name, text]) => (name === language ? [text] : []));

/** In a `console` block, each command follows `$ ` and goes on while a quote is open. The rest is what it prints. */
export const transcriptsOf = (page: string): { command: string; output: string }[] =>
  blocksOf(page, 'console')
    .flatMap((block) => block.split(/^\$ /m).slice(1))
    .map((entry) => {
      const [, command, output] = /^((?:'[^']*'|"(?:\\.|[^"\\])*"|[^\n'"])*)\n(.*)/s.exec(entry)!;
      return { command, output: output.trimEnd() };
    });

/** Runs a command of the manual in a shell, with `cli` for Trivium and `port` for its default port. */
export async function runExample(command: string, cli: string, port: number): Promise<string> {
  const script = command.replace(/^(?:node dist\/cli\.js|trivium) /, '"$0" ');
  const output = await runProgram('sh', ['-c', script, cli], { env: { TRIVIUM_PORT: String(port) } });
  return output.replace(/ +$/gm, '').trimEnd();
}
