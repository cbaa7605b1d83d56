import { cypherError } from '../errors';
import { type Row, type Run, valueIn } from '../evaluate/run';
import { joinKey } from '../matching/join';
import { type Footprint, overlaps, readBy } from '../query/footprint';
import type { Merge } from '../query/query';
import { BATCH_ROWS, type Compiler, type Operator } from '../steps/operator';
import { explainPipeline, resultsFor } from '../steps/pipeline';
import { equivalenceKey } from '../values/compare';
import { isElement } from '../values/value';
import { type Action, changesOf, creating, Updater } from './clauses';

/**
 * MERGE takes its rows in turn, and each sees what the earlier ones did. To spare a round trip for each, a whole batch
 * is matched at once, and what the batch creates is found again by its values. The batch ends early at a row whose
 * effects could change what later rows match in any other way.
 */
class Merger {
  readonly matcher: readonly Operator[];
  private readonly create: Action;
  private readonly onCreate: Updater;
  private readonly onMatch: Updater;
  private readonly footprint: Footprint;
  /** What it creates for one row can only match rows with the same ends and values. */
  private readonly isSelfContained: boolean;
  private readonly isSymmetric: boolean;

  constructor(
    private readonly step: Merge,
    compiler: Compiler,
  ) {
    const { relationships, bound } = step.match;
    this.matcher = compiler.steps([step.match]);
    this.create = creating(step.creations, compiler);
    this.onCreate = new Updater(step.onCreate, compiler);
    this.onMatch = new Updater(step.onMatch, compiler);
    this.footprint = readBy([step.match]);
    this.isSymmetric = relationships.length === 1 && relationships[0]?.direction === 'both';
    this.isSelfContained =
      !step.creations.some(({ computed }) => computed) &&
      relationships.length <= 1 &&
      (!this.isSymmetric || bound.length > 0);
  }

  /** Gives the results of the first few rows, of at least one. */
  async mergeBatch(rows: readonly Row[], run: Run): Promise<Row[][]> {
    const changes = changesOf(run);
    const keys = rows.map((row) => this.equivalenceKey(row, run));
    const matches = await this.match(rows, run);
    const missing = new Set(keys.filter((_, index) => matches[index]?.length === 0));
    await changes.reserveIds(missing.size * this.step.creations.length);
    await this.onMatch.lock(matches.flat(), run);

    const created = new Map<string, Row>();
    const results: Row[][] = [];
    for (const [index, row] of rows.entries()) {
      const key = keys[index] ?? '';
      const earlier = created.get(key);
      const found = earlier ? [this.withCreated(row, earlier)] : (matches[index] ?? []);
      if (found.length === 0) {
        await this.create(row, run);
        created.set(key, row);
      }
      changes.touched.clear();
      if (found.length === 0) await this.onCreate.apply(row, run);
      for (const match of found) await this.onMatch.apply(match, run);
      results.push(found.length === 0 ? [row] : found);
      if (overlaps(changes.touched, this.footprint) || (found.length === 0 && !this.isSelfContained)) break;
      if (run.pacer.tick()) await run.pacer.pause();
    }
    return results;
  }

  /** Before it creates a relationship it locks the ends and looks again, so that two clients do not both create it. */
  private async match(rows: readonly Row[], run: Run): Promise<Row[][]> {
    const matches = await resultsFor(this.matcher, rows, run);
    const unmatched = rows.filter((_, index) => matches[index]?.length === 0);
    const ends = unmatched.flatMap((row) => this.step.match.bound.map((variable) => valueIn(row, variable)));
    return (await changesOf(run).lock(ends.filter(isElement), 'insert'))
      ? resultsFor(this.matcher, rows, run)
      : matches;
  }

  private equivalenceKey(row: Row, run: Run): string {
    const values = this.step.values.map(({ key, variable }) => {
      const value = valueIn(row, variable);
      if (value !== null) return value;
      throw cypherError('SemanticError', 'MergeReadOwnWrites', `MERGE cannot match the property "${key}" with null.`);
    });
    const ends = this.step.match.bound.map((variable) => equivalenceKey(valueIn(row, variable)));
    return joinKey([...(this.isSymmetric ? ends.sort() : ends), ...values], run);
  }

  private withCreated(row: Row, earlier: Row): Row {
    for (const { variable } of this.step.creations) row[variable.slot] = valueIn(earlier, variable);
    return row;
  }
}

export function merge(step: Merge, compiler: Compiler): Operator {
  const merger = new Merger(step, compiler);
  return {
    name: 'Merge',
    writes: true,
    async *run(input, { run }) {
      let size = BATCH_ROWS;
      for await (const rows of input) {
        for (let start = 0; start < rows.length;) {
          const results = await merger.mergeBatch(rows.slice(start, start + size), run);
          start += results.length;
          size = Math.min(BATCH_ROWS, 2 * results.length);
          yield results.flat();
        }
      }
    },
    explain: (run) => explainPipeline(merger.matcher, run),
  };
}
