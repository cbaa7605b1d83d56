import { budget } from './budget';
import { requireMemory } from './heap';

const SHORT_TEXT = 131_072;

/** A comment or a string counts once. They only have to be told apart well enough that no quote hides the rest. */
const tokenPatterns = {
  /** A quote in a string is doubled. */
  sql: /--.*|\/\*[^]*?(?:\*\/|$)|\$(\w*)\$[^]*?(?:\$\1\$|$)|'[^']*'?|"[^"]*"?|[\p{L}\p{N}_]+|\S/gu,
  /** A quote in a string follows a backslash. */
  javascript: /\/\/.*|\/\*[^]*?(?:\*\/|$)|'[^'\\]*(?:\\[^][^'\\]*)*'?|"[^"\\]*(?:\\[^][^"\\]*)*"?|[\p{L}\p{N}_]+|\S/gu,
};

/**
 * Parsing cannot be interrupted, so a statement that the process has no room for is refused beforehand.
 * @param bytesPerToken the heap that it takes at its peak, between parsing and planning
 */
export function requireMemoryToParse(text: string, like: keyof typeof tokenPatterns, bytesPerToken: number): void {
  if (text.length < SHORT_TEXT) return;
  const pattern = tokenPatterns[like];
  const hopeless = budget().heapBytes / bytesPerToken;
  let tokens = 0;
  pattern.lastIndex = 0;
  while (tokens < hopeless && pattern.test(text)) tokens++;
  requireMemory(tokens * bytesPerToken + 2 * text.length);
}
