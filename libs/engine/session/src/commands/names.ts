import { didYouMean, type ErrorCode, matchName, TriviumError } from '@trivium/errors';

const unknownCodes = {
  source: 'UNKNOWN_SOURCE',
  view: 'UNKNOWN_ENTITY',
  user: 'UNKNOWN_OBJECT',
  role: 'UNKNOWN_OBJECT',
  policy: 'UNKNOWN_OBJECT',
  'user or role': 'UNKNOWN_OBJECT',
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

/** Names match ignoring case, so two that differ only in it would hide one another. */
export const isSameName = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();

/** Refuses a name that could pass for another, or for none. */
export function checkNewName(what: string, name: string): void {
  if (name !== '' && name === name.trim() && !/\p{Cc}|^\p{Cf}|\p{Cf}$/u.test(name)) return;
  throw new TriviumError(
    'INVALID_ARGUMENT',
    `The name of a ${what} cannot be blank, start or end with a space, or hold a control character.`,
  );
}
