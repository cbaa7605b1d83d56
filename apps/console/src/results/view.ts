import type { Rows } from '@trivium/console-door/api';

/** What every way of showing rows is given. */
export interface ViewProps {
  readonly result: Rows;
  /** The gateway has more, and nothing else is running. */
  readonly canReadOn: boolean;
  readonly onNeed: (rows: number) => void;
}
