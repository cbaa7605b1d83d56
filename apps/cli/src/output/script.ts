import type { ScriptStatement } from '@trivium/prism-client';
import { formats } from './formats';

/** Each statement's result in turn. Warnings go to standard error, so that they stay out of a file. */
export async function* scriptText(
  statements: AsyncIterable<ScriptStatement>,
  format: keyof typeof formats,
): AsyncGenerator<string> {
  for await (const { pages, warnings } of statements) {
    for (const warning of warnings) console.error(`Warning: ${warning}`);
    yield* formats[format](pages);
  }
}
