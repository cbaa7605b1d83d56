import { readOptions } from '@trivium/adapter-sdk';
import type { SourceOptions } from '@trivium/algebra';
import { z } from 'zod';

const count = z.coerce.number().int().min(0).max(1000);
const list = z.string().transform((text) => text.split(',').map((item) => item.trim()));

function isEncoding(name: string): boolean {
  try {
    return new TextDecoder(name).encoding !== '';
  } catch {
    return false;
  }
}

/** Each settles something that is otherwise found out from the file. */
const shape = {
  encoding: z.string().refine(isEncoding, 'unknown encoding').optional(),
  delimiter: z
    .string()
    .transform((text) => (text === 'tab' || text === '\\t' ? '\t' : text))
    .pipe(z.string().regex(/^[^"\r\n]$/, 'it must be one character'))
    .optional(),
  quote_escape: z.enum(['quote', 'backslash']).optional(),
  decimal: z.enum(['point', 'comma']).optional(),
  date_order: z.enum(['dmy', 'mdy']).optional(),
  header_row: count.optional(),
  data_row: count.optional(),
  footer_rows: count.optional(),
  sheet: z.string().optional(),
  null_values: list.optional(),
  text_columns: list.optional(),
  bad_rows: z.enum(['fail', 'set_aside']).optional(),
};

export type FileOptions = z.output<z.ZodObject<typeof shape>>;

export interface FolderOptions {
  readonly path: string;
  /** The tables that are a folder or a pattern, by name. */
  readonly patterns: ReadonlyMap<string, string>;
  of(entity: string): FileOptions;
}

/** A plain option holds for every file, and `"orders.decimal"` for one. */
export function folderOptions(given: SourceOptions): FolderOptions {
  const scopes = new Map<string, Record<string, string>>();
  for (const [key, value] of Object.entries(given)) {
    const dot = key.lastIndexOf('.');
    const scope = key.slice(0, Math.max(0, dot)).toLowerCase();
    scopes.set(scope, { ...scopes.get(scope), [key.slice(dot + 1)]: value });
  }
  const { path, ...general } = readOptions('files', { path: z.string(), ...shape }, scopes.get('') ?? {});
  scopes.delete('');
  const ofTable = { files: z.string().min(1).optional(), ...shape };
  const particular = new Map([...scopes].map(([entity, options]) => [entity, readOptions('files', ofTable, options)]));
  const patterns = new Map<string, string>();
  for (const [entity, { files }] of particular) if (files !== undefined) patterns.set(entity, files);
  return { path, patterns, of: (entity) => ({ ...general, ...particular.get(entity.toLowerCase()) }) };
}
