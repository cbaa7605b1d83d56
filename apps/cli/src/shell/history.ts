import { appendFileSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const HISTORY_SIZE = 1000;

const path = (): string => join(homedir(), '.trivium_history');

/** The newest first. History is a convenience, so a home folder that cannot hold it is no error. */
export function loadHistory(): string[] {
  try {
    return readFileSync(path(), 'utf8').split('\n').filter(Boolean).reverse().slice(0, HISTORY_SIZE);
  } catch {
    return [];
  }
}

/** Statements that may hold a secret are not written down. */
export function remember(statement: string): void {
  if (/\b(password|options|adapters)\b/i.test(statement)) return;
  try {
    appendFileSync(path(), `${statement.replace(/\s*\n\s*/g, ' ')}\n`, { mode: 0o600 });
  } catch {
    return;
  }
}
