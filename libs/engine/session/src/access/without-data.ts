import { errorCodes, TriviumError } from '@trivium/errors';

/** SQLSTATE's classes for data exceptions and integrity violations. */
const ABOUT_DATA = /^2[23]/;

/** A source's message may quote the row that a write failed on, which a user who may only write must not see. */
export function withoutData(error: unknown): unknown {
  if (!(error instanceof TriviumError) || error.code === 'SAMPLE_MISFIT') return error;
  if (error.code !== 'SOURCE_ERROR' && !ABOUT_DATA.test(errorCodes[error.code].sqlState)) return error;
  return new TriviumError(
    error.code,
    'The write failed on stored data, which only a user with SELECT on all of it may see.',
    {
      source: error.context.source,
    },
  );
}
