import type { TriviumError } from '@trivium/errors';
import {
  compareValues,
  type DataType,
  isDocument,
  isList,
  plainText,
  typeOfValue,
  types,
  type Value,
  widen,
} from '@trivium/values';
import { badContent, settleWith } from '../faults';
import { Extent, fit } from './extent';
import type { Reading } from './readings';

export interface TypedColumn {
  readonly type: DataType;
  /** The option's value under which it is read, such as `comma`. */
  readonly choice?: string;
  /** Set where the column can be read in two ways, and so in none. */
  readonly ambiguity?: TriviumError;
  /** Undefined for a cell that was not in the file when the column was profiled. */
  read(cell: Value): Value | undefined;
}

/** What the rest of the file says, for a column that could be read in two ways. */
export interface Evidence {
  /** The choices of the columns that can be read in only one. */
  readonly proven: ReadonlySet<string>;
  readonly suggestsDecimalComma: boolean;
}

interface Candidate {
  readonly reading: Reading;
  readonly extent: Extent;
}

/** One letter can be stored as one character or as two, and which it is depends on the system that saved the file. */
const textColumn: TypedColumn = { type: types.text, read: (cell) => plainText(cell).normalize() };

/** Sees every cell of a column, so a value that does not fit widens the column however late it comes. */
export class ColumnProfile {
  isEmpty = true;
  private candidates: readonly Candidate[];
  /** A cell to which two of the candidates give different meanings. */
  private doubtful: string | undefined;
  private ownType: DataType = types.null;

  constructor(
    private readonly name: string,
    readings: readonly Reading[],
    private readonly isUntyped: boolean,
  ) {
    this.candidates = readings.map((reading) => ({ reading, extent: new Extent() }));
  }

  /** No further cell can change what an untyped column is. */
  get isText(): boolean {
    return !this.isEmpty && this.candidates.length === 0;
  }

  get provenChoice(): string | undefined {
    return this.candidates.length === 1 ? this.candidates[0]?.reading.choice?.value : undefined;
  }

  add(cell: Value): void {
    this.isEmpty = false;
    if (!this.isUntyped)
      this.ownType = widen(
        this.ownType,
        isList(cell) ? types.array(types.any) : isDocument(cell) ? types.document : typeOfValue(cell),
      );
    let first: Value | undefined;
    for (const candidate of this.candidates) {
      const value = candidate.reading.read(cell);
      if (value === undefined) {
        this.candidates = this.candidates.filter((each) => each !== candidate);
        continue;
      }
      candidate.extent.add(value);
      first ??= value;
      if (first !== value && this.doubtful === undefined && !isSame(first, value)) this.doubtful = plainText(cell);
    }
  }

  /** Whether the cell is the sum of all that were added. */
  isSum(cell: Value): boolean {
    return this.candidates.some(({ reading, extent }) => {
      const value = reading.choice?.option === 'decimal' ? reading.read(cell) : undefined;
      return (
        value !== undefined && Math.abs(Number(plainText(value)) - extent.sum) <= 0.005 + Math.abs(extent.sum) * 1e-9
      );
    });
  }

  settle(evidence: Evidence): TypedColumn {
    const [first, second] = this.candidates;
    if (this.isEmpty) return textColumn;
    if (!first)
      return this.isUntyped || this.ownType.kind === 'text' ? textColumn : { type: this.ownType, read: (cell) => cell };
    const chosen = second && this.doubtful !== undefined ? this.choose(this.doubtful, evidence) : first;
    if (!chosen) return { type: first.extent.type, ambiguity: this.ambiguity(), read: () => null };
    const { type } = chosen.extent;
    return {
      type,
      choice: chosen.reading.choice?.value,
      read(cell) {
        const value = chosen.reading.read(cell);
        return value === undefined ? undefined : fit(value, type);
      },
    };
  }

  private choose(doubtful: string, { proven, suggestsDecimalComma }: Evidence): Candidate | undefined {
    const backed = this.candidates.filter(({ reading }) => proven.has(reading.choice?.value ?? ''));
    if (backed.length > 0) return backed.length === 1 ? backed[0] : undefined;
    // With nothing to hint at another custom, 1.234 is what it is in SQL.
    const isOrdinary = doubtful.includes('.') && !suggestsDecimalComma;
    return isOrdinary ? this.candidates.find(({ reading }) => reading.choice?.value === 'point') : undefined;
  }

  private ambiguity(): TriviumError {
    const choices = this.candidates.flatMap(({ reading }) => reading.choice ?? []);
    const option = choices[0]?.option ?? 'decimal';
    const doubt = option === 'decimal' ? 'a decimal mark or a thousands separator' : 'the day or the month first';
    return badContent(
      `The column "${this.name}" is ambiguous: "${this.doubtful}" could have ${doubt}, and no other value tells which.`,
      settleWith(option, ...choices.map(({ value }) => value)),
    );
  }
}

const isSame = (left: Value, right: Value): boolean => compareValues(left, right) === 0;
