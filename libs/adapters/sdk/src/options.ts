import type { SourceOptions } from '@trivium/algebra';
import { didYouMean, TriviumError } from '@trivium/errors';
import { z } from 'zod';

/** Checks a source's options against their schemas. No message repeats a value, which may be a secret. */
export function readOptions<Shape extends z.ZodRawShape>(
  type: string,
  shape: Shape,
  given: SourceOptions,
): z.output<z.ZodObject<Shape>> {
  const known = Object.keys(shape);
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new TriviumError('INVALID_CONFIGURATION', `A ${type} source has no option "${unknown}".`, {
      hint: didYouMean(unknown, known) ?? `Its options are ${known.join(', ')}.`,
    });
  }
  const { data, error } = z.object(shape).safeParse(given);
  if (data) return data;
  const [issue] = error?.issues ?? [];
  const name = String(issue?.path[0]);
  const fault = name in given ? `is not valid (${issue?.message})` : 'is required';
  throw new TriviumError('INVALID_CONFIGURATION', `The option "${name}" of a ${type} source ${fault}.`);
}

/** An option given in seconds, read as milliseconds. */
export const secondsOption = (fallback: number): z.ZodType<number> =>
  z.coerce
    .number()
    .positive()
    .max(86_400)
    .default(fallback)
    .transform((seconds) => Math.ceil(seconds * 1000));
