export type Language = 'sql' | 'mongo' | 'cypher';

const quoted = (quote: string, escapes: boolean): string =>
  escapes ? `${quote}(?:[^${quote}\\\\]|\\\\[^])*${quote}` : `${quote}[^${quote}]*${quote}`;
const COMMENTS = String.raw`//.*|/\*[^]*?\*/`;

/** Strings, quoted names and comments, inside which a semicolon or a bracket is only text. */
const inert: Record<Language, RegExp> = {
  sql: new RegExp([quoted("'", false), quoted('"', false), '--.*', COMMENTS].join('|'), 'g'),
  mongo: new RegExp([quoted("'", true), quoted('"', true), COMMENTS, String.raw`/(?:[^/\\\n]|\\.)+/`].join('|'), 'g'),
  cypher: new RegExp([quoted("'", true), quoted('"', true), quoted('`', false), COMMENTS].join('|'), 'g'),
};

/** A statement ends with a semicolon. As in mongosh, an MQL one also ends with its last bracket. */
export function isComplete(text: string, language: Language): boolean {
  const code = text.replace(inert[language], '').trim();
  if (/['"`]|\/\*/.test(code)) return false;
  if (code === '' || code.endsWith(';')) return true;
  const balance = code.replace(/[^([{]/g, '').length - code.replace(/[^)\]}]/g, '').length;
  return language === 'mongo' && balance <= 0 && !code.endsWith('.');
}
