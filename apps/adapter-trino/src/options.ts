import { readOptions, secondsOption } from '@trivium/adapter-sdk';
import type { SourceOptions } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { z } from 'zod';

/** Trino keeps its names in lower case. */
const name = z.string().toLowerCase().optional();

function isBareUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, origin, href } = new URL(text);
  return ['http:', 'https:'].includes(protocol) && href === `${origin}/`;
}

const shape = {
  url: z.string().refine(isBareUrl, 'must be http://host:port or https://host:port, with no login or path'),
  user: z.string().min(1).default('trivium'),
  password: z.string().optional(),
  catalog: name,
  schema: name,
  gateway_catalog: name,
  merge_parts: z.coerce.number().int().min(1).max(64).default(8),
  retry_timeout: secondsOption(10),
};

export type TrinoOptions = z.output<z.ZodObject<typeof shape>>;

export function parseOptions(given: SourceOptions): TrinoOptions {
  const options = readOptions('trino', shape, given);
  if (!options.catalog && (options.schema || !options.gateway_catalog)) {
    throw new TriviumError('INVALID_CONFIGURATION', 'The option "catalog" of a trino source is required.', {
      hint: 'Only a merge engine, which has gateway_catalog, can do without.',
    });
  }
  // Its tables are read with the rights of one login, and its statements would wait for themselves.
  if (options.catalog === options.gateway_catalog)
    throw new TriviumError('INVALID_CONFIGURATION', 'The options "catalog" and "gateway_catalog" must differ.');
  return options;
}
