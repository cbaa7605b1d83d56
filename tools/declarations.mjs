// Writes the declarations that the package's exports reach. Our path aliases become relative paths, which any consumer
// can resolve.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import ts from 'typescript';

const FOLDER = 'dist/types';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.values(exports).map(({ types }) => resolve(relative(FOLDER, types).replace(/\.d\.ts$/, '.ts')));
const { options } = ts.parseJsonConfigFileContent(
  ts.readConfigFile('tsconfig.base.json', ts.sys.readFile).config,
  ts.sys,
  resolve('.'),
);
const program = ts.createProgram(entries, { ...options, noEmit: false, declaration: true, emitDeclarationOnly: true });

/** @type {(path: string) => string} */
function declarationsOf(path) {
  let declarations = '';
  const { diagnostics } = program.emit(program.getSourceFile(path), (_, text) => (declarations = text));
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  return declarations;
}

const reached = new Set(entries);
for (const path of reached) {
  const text = declarationsOf(path).replace(/(?<=from |import\(|^import )(['"])(.+?)\1/gm, (original, _, name) => {
    const found = ts.resolveModuleName(name, path, options, ts.sys).resolvedModule;
    if (!found || found.isExternalLibraryImport) return original;
    reached.add(found.resolvedFileName);
    return `'./${relative(dirname(path), found.resolvedFileName).replace(/\.ts$/, '.js')}'`;
  });
  const target = join(FOLDER, relative('.', path).replace(/\.ts$/, '.d.ts'));
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, text);
}
writeFileSync(join(FOLDER, 'package.json'), '{ "type": "module" }\n');
