import type { Advice, CompileContext, Completion, LanguageName } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { review } from './review';
import { type Candidate, type Grammar, shifted, type Site } from './site';

const grammars: Readonly<Record<LanguageName, () => Promise<{ grammar: Grammar }>>> = {
  sql: () => import('./sql'),
  mongo: () => import('./mql'),
  cypher: () => import('./cypher'),
};

/** Advice is asked for at every keystroke, so it takes far less text than a statement may have. */
const LONGEST_TEXT = 2 ** 18;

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
  const { grammar } = await grammars[language]();
  const whole = [{ start: 0, end: text.length }];
  const statements = grammar.split?.(text, context) ?? whole;
  // The examiners of the other languages find their own way through a script.
  const current = (language === 'sql' ? statements : whole).find(
    ({ start, end }) => start <= cursor && cursor <= end,
  ) ?? {
    start: cursor,
    end: cursor,
  };
  const site = await grammar.examine(text.slice(current.start, current.end), cursor - current.start, context);
  const replace = site ? shifted(site.span, current.start) : { start: cursor, end: cursor };
  return {
    replace,
    completions: site ? matching(site, text.slice(replace.start, cursor)) : [],
    qualifiedName: site && findWord(site)?.qualifiedName,
    ...(await review({ language, grammar, text, statements }, context)),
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
