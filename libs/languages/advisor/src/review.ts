import type { Advice, CompileContext, LanguageName, Problem, ScriptPart } from '@trivium/contracts';
import { type ErrorCode, toTriviumError } from '@trivium/errors';
import { type Grammar, shifted } from './site';

interface Script {
  readonly language: LanguageName;
  readonly grammar: Grammar;
  readonly text: string;
  readonly statements: readonly ScriptPart[];
}

/** What an earlier statement of the script may put right, by making, changing or dropping the thing that is named. */
const ABOUT_A_NAME: readonly ErrorCode[] = [
  'UNKNOWN_SOURCE',
  'UNKNOWN_NAMESPACE',
  'UNKNOWN_ENTITY',
  'UNKNOWN_COLUMN',
  'UNKNOWN_OBJECT',
  'ALREADY_EXISTS',
];

const DEFINING_WORDS = ['create', 'alter', 'drop'];

const wordsOf = (text: string): readonly string[] => text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];

/** Compiles each statement, and runs none. So a name that an earlier one defines gets the benefit of the doubt. */
export async function review(
  { language, grammar, text, statements }: Script,
  context: CompileContext,
): Promise<Pick<Advice, 'errors' | 'parameters'>> {
  const errors: Problem[] = [];
  const parameters = new Set<string | number>();
  const defined = new Set<string>();
  let { namespace } = context;

  for (const whole of text.trim() === '' ? [] : statements) {
    const statement = text.slice(whole.start, whole.end);
    const words = wordsOf(statement);
    let names: readonly (string | undefined)[] | undefined;
    let isDefinition = words.some((word) => DEFINING_WORDS.includes(word));
    try {
      names = grammar.parameters?.(statement, context);
      const { action, parameters: specs } = await context.compile(language, whole.namespace ?? namespace, statement);
      names ??= specs.map(({ name }) => name);
      if (action.kind === 'command' && action.command.kind === 'useNamespace') namespace = action.command.name;
      isDefinition = action.kind === 'command';
      grammar.check?.(statement);
    } catch (thrown) {
      const { code, message, context: details } = toTriviumError(thrown);
      const span = details.span ? shifted(details.span, whole.start) : whole;
      const name = /"([^"]+)"/.exec(message)?.[1] ?? text.slice(span.start, span.end);
      const mayBeDefined = ABOUT_A_NAME.includes(code) && wordsOf(name).every((word) => defined.has(word));
      if (!mayBeDefined) errors.push({ code, message, hint: details.hint, span });
    }
    names?.forEach((name, index) => parameters.add(name ?? index + 1));
    if (isDefinition) for (const word of words) defined.add(word);
  }
  return { errors, parameters: parameters.size > 0 ? [...parameters] : undefined };
}
