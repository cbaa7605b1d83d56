import { TriviumError } from '@trivium/errors';

/** For a write or a commit that was sent, and whose answer never came. */
export const outcomeUnknown = (cause: TriviumError): TriviumError =>
  new TriviumError('OUTCOME_UNKNOWN', `It is not known whether the change was made. ${cause.message}`, {
    hint: 'Look at the data before you repeat it.',
  });
