import type { Advice, CompileContext, Completion, LanguageName, Problem } from '@trivium/contracts';
import { type Span, toTriviumError, TriviumError } from '@trivium/errors';
import { splitScript } from '@trivium/sql';
import type { Candidate, Examiner, Site } from './site';

const examiners: Readonly<Record<LanguageName, () => Promise<{ examine: Examiner }>>> = {
  sql: () => import('./sql'),
  mongo: () => import('./mql'),
  cypher: () => import('./cypher'),
};

/** Advice is asked for at every keystroke, so it takes far less text than a statement may have. */
const LONGEST_TEXT = 2 ** 18;

const shifted = ({ start, end }: Span, by: number): Span => ({ start: start + by, end: end + by });

export async function advise(
  language: LanguageName,
  text: string,
  cursor: number,
  context: CompileContext,
): Promise<Advice> {
  if (text.length > LONGEST_TEXT)
    throw new TriviumError('LIMIT_EXCEEDED', `Advice is given on at most ${LONGEST_TEXT} characters.`);
  if (!Number.isInteger(cursor) || cursor < 0 || cursor > text.length) {
    throw new TriviumError('INVALID_ARGUMENT', `The cursor must be an offset from 0 to ${text.length}.`);
  }
  const statements = language === 'sql' ? splitScript(text) : [{ start: 0, end: text.length }];
  const current = statements.find(({ start, end }) => start <= cursor && cursor <= end) ?? {
    start: cursor,
    end: cursor,
  };
  const { examine } = await examiners[language]();
  const site = await examine(text.slice(current.start, current.end), cursor - current.start, context);
  const replace = site ? shifted(site.span, current.start) : { start: cursor, end: cursor };
  return {
    replace,
    completions: site ? matching(site, text.slice(replace.start, cursor)) : [],
    qualifiedName: site && findWord(site)?.qualifiedName,
    errors: await problemsOf(language, text, statements, context),
  };
}

function matching({ candidates }: Site, typed: string): Completion[] {
  const prefix = typed.replace(/^["`]|["`]$/g, '').toLowerCase();
  const seen = new Set<string>();
  return candidates
    .filter(({ label, text }) => label.toLowerCase().startsWith(prefix) && !seen.has(text) && seen.add(text))
    .map(({ label, text, kind, detail }) => ({ label, text, kind, detail }));
}

const findWord = ({ candidates, word }: Site): Candidate | undefined =>
  candidates.find(({ label }) => label === word) ??
  candidates.find(({ label }) => label.toLowerCase() === word.toLowerCase());

async function problemsOf(
  language: LanguageName,
  text: string,
  statements: readonly Span[],
  context: CompileContext,
): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const whole of text.trim() === '' ? [] : statements) {
    await context.compile(language, context.namespace, text.slice(whole.start, whole.end)).catch((thrown: unknown) => {
      const {
        code,
        message,
        context: { hint, span },
      } = toTriviumError(thrown);
      problems.push({ code, message, hint, span: span ? shifted(span, whole.start) : whole });
    });
  }
  return problems;
}
