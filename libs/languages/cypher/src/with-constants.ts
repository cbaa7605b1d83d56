import type { Action, CompiledStatement, Compiler } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { compileCypher as compileText } from './compile';
import { liftLongLists } from './syntax/long-lists';

/** The statement with values for some of its parameters, which its client then neither sees nor gives. */
function withConstants(compiled: CompiledStatement, constants: ReadonlyMap<string, Value>): CompiledStatement {
  if (constants.size === 0) return compiled;
  const parameters = compiled.parameters.filter(({ name = '' }) => !constants.has(name));
  const completed = (given: readonly Value[]): Value[] =>
    compiled.parameters.map((each) => constants.get(each.name ?? '') ?? given[parameters.indexOf(each)] ?? null);
  const complete = (action: Action): Action => {
    if (action.kind === 'explain') return { ...action, action: complete(action.action) };
    if (action.kind !== 'program') throw notSupported('A long list in this statement');
    const { program } = action;
    return {
      kind: 'program',
      program: {
        shape: program.shape,
        run: (context, given, keys) => program.run(context, completed(given), keys),
        explain: (context, given) => program.explain(context, completed(given)),
      },
    };
  };
  return { ...compiled, parameters, action: complete(compiled.action) };
}

/** A long list of constants costs what it would as a parameter. */
export const compileCypher: Compiler = async (written, context) => {
  const { text, lists } = liftLongLists(written);
  return withConstants(await compileText(text, context), lists);
};
