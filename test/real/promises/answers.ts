import type { PrismClient } from '@trivium/prism-client';
import { plain } from '../../support/plain';
import type { Script } from './everything';

/** Each statement's result with its columns, by its text. It fails if one of them does. */
export async function answersTo(script: Script, client: PrismClient): Promise<Record<string, unknown>> {
  const answers = {};
  for (const [language, namespace, text] of script) {
    const result = await client.execute(text, { language, namespace });
    // As text, so that the order of a document's fields counts too.
    const content = JSON.stringify(plain(result), (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
    answers[text] = { columns: result.kind === 'relational' ? result.columns : undefined, content };
  }
  return answers;
}

/** Each statement's error code, by its text. It fails if one of them does not. */
export async function refusalsOf(script: Script, client: PrismClient): Promise<Record<string, string>> {
  const codes = {};
  for (const [language, namespace, text] of script) {
    codes[text] = await client.execute(text, { language, namespace }).then(
      () => Promise.reject(new Error(`This was accepted: ${text}`)),
      (error) => error.code,
    );
  }
  return codes;
}
