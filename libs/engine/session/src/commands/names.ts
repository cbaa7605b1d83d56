import { didYouMean, type ErrorCode, matchName, TriviumError } from '@trivium/errors';

const unknownCodes = {
  source: 'UNKNOWN_SOURCE',
  view: 'UNKNOWN_ENTITY',
  user: 'UNKNOWN_OBJECT',
} as const satisfies Record<string, ErrorCode>;

interface Named {
  readonly name: string;
}

export const findNamed = <T extends Named>(name: string, records: Iterable<T>): T | undefined =>
  matchName(name, [...records], (record) => record.name);

export function requireNamed<T extends Named>(what: keyof typeof unknownCodes, name: string, records: Iterable<T>): T {
  const all = [...records];
  const record = findNamed(name, all);
  if (record) return record;
  throw new TriviumError(unknownCodes[what], `There is no ${what} "${name}".`, {
    hint: didYouMean(
      name,
      all.map((each) => each.name),
    ),
  });
}

export const alreadyExists = (what: string, name: string): TriviumError =>
  new TriviumError('ALREADY_EXISTS', `There is already a ${what} "${name}".`);
