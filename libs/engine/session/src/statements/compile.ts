import type { CompileContext, CompiledStatement, Compiler, LanguageName } from '@trivium/contracts';
import { toTriviumError, TriviumError } from '@trivium/errors';
import { compileSql } from '@trivium/sql';
import { compileLiteralInsert } from './literal-insert';

/** A start does not pay for the runtime of a language that is never used. */
const compilers: Record<LanguageName, () => Promise<Compiler>> = {
  sql: async () => compileSql,
  mongo: async () => (await import('@trivium/mql')).compileMql,
  cypher: async () => (await import('@trivium/cypher')).compileCypher,
};

const loaded = new Map<LanguageName, Compiler>();

/** Statements nest through views and table functions, and only a cycle goes this deep. */
const MAX_DEPTH = 32;

export function languageNamed(name: string): LanguageName {
  if (name === 'sql' || name === 'mongo' || name === 'cypher') return name;
  throw new TriviumError('UNKNOWN_LANGUAGE', `The language "${name}" is not supported.`, {
    hint: 'The languages are sql, mongo and cypher.',
  });
}

export async function compile(
  language: LanguageName,
  text: string,
  context: Omit<CompileContext, 'compile'>,
  depth = 0,
): Promise<CompiledStatement> {
  const { statementLength } = context.limits;
  if (text.length > statementLength)
    throw new TriviumError(
      'LIMIT_EXCEEDED',
      `The statement is over the statement length limit of ${statementLength} characters.`,
    );
  if (depth > MAX_DEPTH)
    throw new TriviumError('LIMIT_EXCEEDED', `Views and table functions nest more than ${MAX_DEPTH} deep.`);
  const compiler = loaded.get(language) ?? (await compilers[language]());
  loaded.set(language, compiler);
  const compileText = (own: string, parameterTypes = context.parameterTypes): Promise<CompiledStatement> =>
    compiler(own, compileContext({ ...context, parameterTypes }, depth));
  return (language === 'sql' ? await compileLiteralInsert(text, compileText) : undefined) ?? compileText(text);
}

export const compileContext = (context: Omit<CompileContext, 'compile'>, depth = 0): CompileContext => ({
  ...context,
  compile: (language, namespace, text) =>
    compile(
      language,
      text,
      { ...context, namespace, otherNamespaces: undefined, parameterTypes: undefined },
      depth + 1,
    ),
});

/** The span of an error in an inner statement would point at the wrong place in the outer text. */
export function unplaced(thrown: unknown): TriviumError {
  const { code, message, context } = toTriviumError(thrown);
  return new TriviumError(code, message, { ...context, span: undefined });
}
