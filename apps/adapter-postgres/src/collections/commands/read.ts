import {
  asDocument,
  compileFilter,
  compileGroup,
  compilePipeline,
  type Documents,
  type Environment,
  finalStageOf,
  Groups,
  inDocumentBatches,
  type LeadingStages,
  leadingStages,
  planSummary,
  type Run,
  stagesOf,
} from '@trivium/documents';
import {
  type Batch,
  type Batches,
  type DataType,
  type Document,
  documentOf,
  type Row,
  rowsOf,
  types,
} from '@trivium/values';
import type { Database } from '../../driver/database';
import { ServerError } from '../../driver/server-error';
import { type Selection, selectRows, type Statement } from './select';
import { selectSummaries } from './summary';

export const isMissingTable = (error: unknown): boolean => error instanceof ServerError && error.sqlState === '42P01';

/** A collection that does not exist is empty. */
export async function* streamRows(
  db: Database,
  { text, parameters }: Statement,
  columnTypes: readonly DataType[],
): AsyncGenerator<Batch> {
  try {
    yield* db.stream(text, parameters, columnTypes);
  } catch (error) {
    if (!isMissingTable(error)) throw error;
  }
}

/** The stages that the rows of a selection have yet to pass. */
const stagesLeft = ({ filter, rest }: LeadingStages, { isExact }: Selection, isInOrder: boolean): Document[] => [
  ...(isExact ? [] : [documentOf({ $match: filter })]),
  ...rest.slice(isInOrder ? 1 : 0),
];

/** Runs a selection, and the rest of the pipeline on the documents that `documentIn` finds in its rows. */
export async function* runSelection(
  batches: AsyncGenerator<Batch>,
  { leading, selection, environment }: { leading: LeadingStages; selection: Selection; environment: Environment },
  documentIn: (row: Row) => Document,
  run: Run,
): AsyncGenerator<readonly Document[]> {
  try {
    const first = await batches.next();
    const firstRows = first.done ? [] : rowsOf(first.value);
    const isInOrder = selection.isSorted && firstRows[0]?.at(-1) !== true;
    async function* documents(): Documents {
      yield firstRows.map(documentIn);
      for await (const batch of batches) yield rowsOf(batch).map(documentIn);
    }
    yield* compilePipeline(stagesLeft(leading, selection, isInOrder), environment)(documents(), run);
  } finally {
    await batches.return(undefined);
  }
}

export interface StoredRead {
  /** What PostgreSQL runs, and the stages that the adapter runs after it. */
  readonly statement: Statement;
  readonly rest: readonly Document[];
  run(db: Database, run: Run): Batches;
}

function planGroup(
  table: string,
  leading: LeadingStages,
  environment: Environment,
): (Pick<StoredRead, 'statement' | 'rest'> & { open(db: Database, run: Run): Documents }) | undefined {
  const plan = leading.group === undefined ? undefined : planSummary(leading.group);
  const statement = plan && selectSummaries(table, leading.condition, plan, environment);
  if (!statement) return undefined;
  const [specification, matches] = [
    compileGroup(leading.group ?? null, environment),
    compileFilter(leading.filter, environment),
  ];
  const rest = leading.rest.slice(1);
  async function* grouped(db: Database, run: Run, found: NonNullable<typeof statement>): Documents {
    using hold = run.hold('$group');
    const groups = new Groups(specification, hold);
    for await (const batch of streamRows(db, found, found.types)) {
      for (const row of rowsOf(batch)) {
        const [document, summary] = [asDocument(row[0]), found.summaryOf(row)];
        if (summary ?? matches(document)) groups.add(document, summary);
        if (run.isDue) await run.pause();
      }
    }
    yield* run.emit(groups.results());
  }
  return { statement, rest, open: (db, run) => compilePipeline(rest, environment)(grouped(db, run, statement), run) };
}

/** Plans a `find` or an `aggregate` command. */
export function planRead(table: string, command: Document, environment: Environment): StoredRead {
  const leading = leadingStages(stagesOf(command));
  const group = planGroup(table, leading, environment);
  if (group) return { ...group, run: (db, run) => inDocumentBatches(group.open(db, run)) };

  const selection = selectRows(table, 'doc', leading, environment);
  const rest = stagesLeft(leading, selection, selection.isSorted);
  const isLimited = rest.length === 1 && Number.isSafeInteger(leading.wanted) && !selection.isSorted && !leading.sort;
  // With nothing left to do, the stored bytes are the result.
  if (!selection.isSorted && !command.has('projection') && (rest.length === 0 || isLimited)) {
    return { statement: selection, rest: [], run: (db) => streamRows(db, selection, [types.document]) };
  }
  const columnTypes = selection.isSorted ? [types.document, types.boolean] : [types.document];
  return {
    statement: selection,
    rest: command.has('projection') ? [...rest, documentOf({ $project: command.get('projection') })] : rest,
    run(db, run) {
      const documents = runSelection(
        streamRows(db, selection, columnTypes),
        { leading, selection, environment },
        ([doc]) => asDocument(doc),
        run,
      );
      return inDocumentBatches(finalStageOf(command, environment)(documents, run));
    },
  };
}
