import type { Outcome } from './backend';

export interface CommitIntent {
  readonly id: string;
  /** The sources that prepare. */
  readonly participants: readonly string[];
  /** The one source that cannot prepare. Its own commit, with a marker, is then the decision. */
  readonly lastResource?: string;
}

export interface CommitRecord extends CommitIntent {
  readonly outcome?: Outcome;
  /** Every participant has been told the outcome. */
  readonly settled: boolean;
  readonly ageMillis: number;
  readonly coordinator: 'this' | 'alive' | 'gone';
}

/** The durable record of commits that span sources, shared by all gateways. */
export interface CommitLog {
  /** Starts every id, so that recovery leaves other installations' prepared transactions alone. */
  readonly idPrefix: string;
  begin(intent: CommitIntent): Promise<void>;
  /** The first decision stands. Gives the one that does, or undefined if the record is gone. */
  decide(id: string, outcome: Outcome): Promise<Outcome | undefined>;
  markSettled(id: string): Promise<void>;
  forget(id: string): Promise<void>;
  list(): Promise<readonly CommitRecord[]>;
}
