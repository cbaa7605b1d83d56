import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import ts from 'typescript';
import { runProgram } from '../../support/clients';
import { spawnProgram, startTrivium } from '../../support/trivium';
import { cliOf } from './releases';

const COMMANDS = ['start', 'gateway', 'adapter', 'adapter check', 'query', 'shell'];

const matches = (text: string, pattern: RegExp): string[] => Array.from(text.matchAll(pattern), ([, name]) => name);

/** Every flag, and every variable: a flag's twin, or one that the code reads by name. */
async function settingsOf(build: string): Promise<string[]> {
  const lines = [];
  const variables = new Set<string>();
  for (const command of COMMANDS) {
    const help = await runProgram(process.execPath, [cliOf(build), ...command.split(' '), '--help']);
    for (const flags of matches(help, /^ {2}((?:-\w, )?--[\w-]+)/gm)) {
      for (const flag of flags.split(', ')) lines.push(`flag ${command} ${flag}`);
      variables.add(`TRIVIUM_${flags.split('--')[1].toUpperCase().replaceAll('-', '_')}`);
    }
  }
  variables.delete('TRIVIUM_HELP');
  // The command names a variable's nearest setting when it is misspelt, which shows that it knows the right one.
  const misspelt = Object.fromEntries([...variables].map((name) => [`${name}X`, '']));
  const run = spawnProgram(process.execPath, [cliOf(build), 'gateway'], misspelt);
  await run.exited;
  const chunks = readdirSync(join(build, 'dist')).filter((name) => name.endsWith('.mjs'));
  const code = chunks.map((name) => readFileSync(join(build, 'dist', name), 'utf8')).join();
  const known = [...matches(run.output(), /"(TRIVIUM_\w+)"/g), ...matches(code, /process\.env\.(TRIVIUM_\w+)/g)];
  return [...lines, ...known.map((name) => `variable ${name}`)];
}

/** Exports with their public members, error codes and the console's calls, as the compiler sees them. */
function declarationsOf(build: string): string[] {
  const read = (name: string) => JSON.parse(readFileSync(join(build, name), 'utf8'));
  const { options } = ts.parseJsonConfigFileContent(read('tsconfig.base.json'), ts.sys, build);
  const pathOf = (alias: string) => options.paths[alias] && join(build, options.paths[alias][0]);
  const entries = Object.entries<{ types: string }>(read('package.json').exports).map(([name, { types }]) => ({
    name: join('trivium', name),
    path: join(build, relative('dist/types', types).replace('.d.ts', '.ts')),
  }));
  const errors = pathOf('@trivium/errors');
  const consoleApi = pathOf('@trivium/console-door/api') ?? pathOf('@trivium/console-api');
  const program = ts.createProgram([...entries.map(({ path }) => path), errors, consoleApi], options);
  const checker = program.getTypeChecker();

  const exportsOf = (path: string) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)));
  function membersOf(exported: ts.Symbol): ts.Symbol[] {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const isOursAndPublic = (declaration: ts.Declaration) =>
      !declaration.getSourceFile().isDeclarationFile &&
      !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);
    return [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)]
      .flatMap((type) => type.getProperties())
      .filter((member) => member.declarations?.some(isOursAndPublic));
  }
  const membersNamed = (path: string, name: string) => membersOf(exportsOf(path).find((each) => each.name === name));
  const sqlStateOf = (code: ts.Symbol) =>
    checker.typeToString(checker.getTypeOfSymbol(checker.getTypeOfSymbol(code).getProperty('sqlState')));

  return [
    ...entries.flatMap(({ name, path }) =>
      exportsOf(path).flatMap((each) => [
        `export ${name} ${each.name}`,
        ...membersOf(each).map((member) => `export ${name} ${each.name}.${member.name}`),
      ]),
    ),
    ...membersNamed(errors, 'errorCodes').map((code) => `error ${code.name} ${JSON.parse(sqlStateOf(code))}`),
    ...membersNamed(consoleApi, 'Calls').map((call) => `route /api/${call.name}`),
  ];
}

async function servedBy(build: string): Promise<string[]> {
  const trivium = await startTrivium({ cli: cliOf(build) });
  try {
    await trivium.client.sql('SELECT 1');
    const get = (path: string) => fetch(`http://127.0.0.1:${trivium.httpPort}${path}`);
    const lines = [];
    for (const path of ['/', '/api/login', '/avatica', '/healthz', '/metrics', '/readyz']) {
      if ((await get(path)).status !== 404) lines.push(`route ${path}`);
    }
    const metrics = await (await get('/metrics')).text();
    for (const [, name, labels = ''] of metrics.matchAll(/^(trivium_\w+)(\{.*\})?/gm)) {
      lines.push(`metric ${name}`, ...matches(labels, /(\w+)="/g).map((label) => `metric ${name} ${label}`));
    }
    return lines;
  } finally {
    await trivium.stop();
  }
}

/** All the names in a build that a user's program can depend on, one to a line. */
export async function surfaceOf(build: string): Promise<string[]> {
  const lines = [...(await settingsOf(build)), ...declarationsOf(build), ...(await servedBy(build))];
  return [...new Set(lines)].sort();
}
