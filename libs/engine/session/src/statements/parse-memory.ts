import type { LanguageName } from '@trivium/contracts';
import { requireMemory } from '@trivium/resources';

const SHORT_TEXT = 16_384;
/** Comments and strings count once each. A quote in a comment must not pass for the start of a string. */
const SQL_TOKEN = /--.*|\/\*[^]*?(?:\*\/|$)|'[^']*'?|"[^"]*"?|[\p{L}\p{N}_]+|\S/gu;
const ESCAPING_TOKEN =
  /\/\/.*|\/\*[^]*?(?:\*\/|$)|'[^'\\]*(?:\\[^][^'\\]*)*'?|"[^"\\]*(?:\\[^][^"\\]*)*"?|[\p{L}\p{N}_]+|\S/gu;

/** With the heap that a token takes at the peak, between parsing and planning. MQL keeps only the values. */
const tokensOf: Readonly<Record<LanguageName, { readonly pattern: RegExp; readonly bytes: number }>> = {
  sql: { pattern: SQL_TOKEN, bytes: 500 },
  cypher: { pattern: ESCAPING_TOKEN, bytes: 500 },
  mongo: { pattern: ESCAPING_TOKEN, bytes: 50 },
};

/** Compiling cannot be interrupted, so a statement that the process has no room for is refused beforehand. */
export function requireMemoryToCompile(language: LanguageName, text: string): void {
  if (text.length < SHORT_TEXT) return;
  const { pattern, bytes } = tokensOf[language];
  let tokens = 0;
  pattern.lastIndex = 0;
  while (pattern.test(text)) tokens++;
  requireMemory(tokens * bytes + 2 * text.length);
}
