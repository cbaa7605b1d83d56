import { deserialize, serialize } from '@trivium/algebra';
import type { DataType } from '@trivium/values';

/**
 * What PostgreSQL cannot say about a column. It is the last line of the column's comment, so it follows renames, dumps
 * and drops.
 */
export interface ColumnNote {
  /** The type as it was declared, which holds while the column still has the type `storedAs`. */
  readonly declared?: { readonly type: DataType; readonly storedAs: string };
  /** Set once columns have been moved. Others keep their place by number. */
  readonly position?: number;
}

const NOTE = /\n?trivium\/1 (\{.*\})$/;

export function readNote(comment: string | null): ColumnNote {
  const [, json] = NOTE.exec(comment ?? '') ?? [];
  try {
    return json === undefined ? {} : deserialize<ColumnNote>(json);
  } catch {
    // Someone's own comment that only looks like a note.
    return {};
  }
}

export const withoutNote = (comment: string | null): string | undefined => comment?.replace(NOTE, '') || undefined;

/** Keeps what people wrote in the comment. */
export function withNote(comment: string | null, note: ColumnNote): string {
  const json = serialize(note);
  return [withoutNote(comment), json !== '{}' && `trivium/1 ${json}`].filter(Boolean).join('\n');
}
