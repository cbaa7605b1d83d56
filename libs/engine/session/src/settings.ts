import { didYouMean, TriviumError } from '@trivium/errors';
import { ruleNames } from '@trivium/executor';
import type { CommitMode } from '@trivium/transactions';

export interface Settings {
  readonly autoCommit: boolean;
  readonly namespace: string;
  readonly pushdown: boolean;
  /** Rules of the optimiser that this connection does without. */
  readonly disabledRules?: readonly string[];
  readonly commitMode: CommitMode;
  /** Can only shorten the gateway's own limit. */
  readonly statementMillis?: number;
}

export const defaultSettings: Settings = {
  autoCommit: true,
  namespace: 'public',
  pushdown: true,
  commitMode: 'atomic',
};

type Setter = (value: string) => Partial<Settings>;

const invalid = (value: string, expected: string): TriviumError =>
  new TriviumError('INVALID_ARGUMENT', `The setting takes ${expected}, not '${value}'.`);

function oneOf<const T extends string>(value: string, ...choices: T[]): T {
  const choice = choices.find((each) => each === value.toLowerCase());
  if (choice === undefined) throw invalid(value, choices.map((each) => `'${each}'`).join(' or '));
  return choice;
}

function milliseconds(value: string): number | undefined {
  if (!/^\d{1,9}$/.test(value)) throw invalid(value, 'a number of milliseconds');
  return Number(value) || undefined;
}

function rules(value: string): string[] {
  const names = value.split(/[\s,]+/).filter(Boolean);
  const unknown = names.find((name) => !ruleNames.includes(name));
  if (unknown === undefined) return names;
  throw new TriviumError('INVALID_ARGUMENT', `There is no rule "${unknown}".`, {
    hint: didYouMean(unknown, ruleNames) ?? `The rules are ${ruleNames.join(', ')}.`,
  });
}

const setters = new Map<string, Setter>([
  ['pushdown', (value) => ({ pushdown: oneOf(value, 'on', 'off') === 'on' })],
  ['disabled_rules', (value) => ({ disabledRules: rules(value) })],
  ['commit_mode', (value) => ({ commitMode: oneOf(value, 'atomic', 'best_effort') })],
  ['statement_timeout', (value) => ({ statementMillis: milliseconds(value) })],
]);

/** What `SET name = value` changes. */
export function parseSetting(name: string, value: string): Partial<Settings> {
  const setter = setters.get(name.toLowerCase());
  if (setter) return setter(value);
  throw new TriviumError('UNKNOWN_OBJECT', `There is no setting "${name}".`, {
    hint: didYouMean(name, setters.keys()) ?? `The settings are ${[...setters.keys()].join(', ')}.`,
  });
}
