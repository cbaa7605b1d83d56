export type Rows = readonly (readonly unknown[])[];

export interface Sample {
  readonly millis: number;
  readonly rows?: Rows;
  /** How far its numbers may be off. */
  readonly tolerance?: number;
  /** Why there are no rows. */
  readonly failure?: string;
}

/** One way to do a piece of work. */
export type Side = () => Promise<Sample>;

export interface Standing {
  /** The median. */
  readonly millis: number;
  readonly failure?: string;
}

export async function timed(work: () => Promise<Rows>): Promise<Sample> {
  const start = performance.now();
  const rows = await work();
  return { millis: performance.now() - start, rows };
}

export const percentile = (numbers: readonly number[], share: number): number =>
  numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length * share)]!;

export const median = (numbers: readonly number[]): number =>
  (percentile(numbers, 0.5) + percentile(numbers, 0.5 - 0.25 / numbers.length)) / 2;

export const geometricMean = (numbers: readonly number[]): number =>
  Math.exp(numbers.reduce((sum, each) => sum + Math.log(each), 0) / numbers.length);

/** Drivers differ in the classes that they give numbers and dates. */
function comparable(cell: unknown): number | string {
  if (cell instanceof Date) return new Date(cell.getTime() - cell.getTimezoneOffset() * 60_000).toJSON().slice(0, 10);
  const text = String(cell).trim();
  return Number.isNaN(Number(text)) ? text : Number(text);
}

/** Engines round a quotient at different places, most of them the sixth at the least. */
function compareRows(
  left: readonly (number | string)[],
  right: readonly (number | string)[],
  tolerance = 1e-6,
): number {
  for (const [index, a] of left.entries()) {
    const b = right[index]!;
    const isClose =
      typeof a === 'number' && typeof b === 'number' && Math.abs(a - b) <= tolerance + 1e-12 * Math.abs(a);
    if (a !== b && !isClose) return a < b ? -1 : 1;
  }
  return left.length - right.length;
}

/** Takes the rows in any order. */
export function checkSame(name: string, rows: Rows, expected: Rows, tolerance?: number): void {
  const [ours, theirs] = [rows, expected].map((each) => each.map((row) => row.map(comparable)).sort(compareRows));
  if (ours!.length !== theirs!.length) throw new Error(`${name} gave ${ours!.length} rows, not ${theirs!.length}.`);
  const at = ours!.findIndex((row, index) => compareRows(row, theirs![index]!, tolerance) !== 0);
  if (at >= 0) throw new Error(`${name} gave (${ours![at]}) in place of (${theirs![at]}).`);
}

export interface Rounds {
  /** These are run first, and not counted. */
  readonly warmUps: number;
  readonly rounds: number;
  /** A side stops early once it has had this long. */
  readonly millisPerSide?: number;
}

/** Runs the sides in turn, each round starting with the next, and checks that their first answers agree. */
export async function race<Name extends string>(
  sides: Record<Name, Side>,
  { warmUps, rounds, millisPerSide = Infinity }: Rounds,
): Promise<Record<Name, Standing>> {
  const runners = Object.entries<Side>(sides).map(([name, run]) => ({
    ...{ name, run, times: [] as number[], spent: 0 },
    failure: undefined as string | undefined,
  }));
  let expected: Rows | undefined;
  for (let round = 0; round < warmUps + rounds; round++) {
    for (const index of runners.keys()) {
      const runner = runners[(index + round) % runners.length]!;
      if (runner.failure || runner.spent > millisPerSide) continue;
      const { millis, rows, failure, tolerance } = await runner.run();
      if (round === 0 && rows && expected) checkSame(runner.name, rows, expected, tolerance);
      expected = round === 0 ? (expected ?? rows) : undefined;
      runner.failure = failure;
      runner.spent += millis;
      if (round >= warmUps || failure || runner.spent > millisPerSide) runner.times.push(millis);
    }
  }
  const standings = runners.map(({ name, times, failure }) => [name, { millis: median(times), failure }]);
  return Object.fromEntries(standings);
}
