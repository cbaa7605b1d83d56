import { TriviumError } from '@trivium/errors';

/** Holds the outcomes of commits across sources. */
export const MARKERS = '_trivium_markers';

/** Writing to `system.views` would be a way round the rule for markers. */
export const isHidden = (collection: string): boolean => collection === MARKERS || collection.startsWith('system.');

export function assertVisible(collection: string): void {
  if (isHidden(collection)) throw new TriviumError('PERMISSION_DENIED', `The collection "${collection}" is reserved.`);
}
