import { TriviumError } from '@trivium/errors';

/** The command prints it as one line and fails. */
export const badSetup = (message: string): TriviumError =>
  new TriviumError('INVALID_CONFIGURATION', /[.?]$/.test(message) ? message : `${message}.`);
