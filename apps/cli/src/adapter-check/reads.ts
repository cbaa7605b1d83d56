import { columnRef, limit, literal, type Plan, type ScanColumn, sort, sqlOrderKey } from '@trivium/algebra';
import { hasCode } from '@trivium/errors';
import { notNull, type Row, types } from '@trivium/values';
import { type Check, expectRows, expectThat, rowsFrom, type Subject, Untested } from './subject';

const cells = (rows: readonly Row[], { id }: ScanColumn): Row[] => rows.map((row) => [row[id] ?? null]);

function keyColumns({ scan, can }: Subject): ScanColumn[] {
  const comparable = scan.columns.filter(({ type }) => !['document', 'array', 'row'].includes(type.kind));
  return comparable.filter(({ type }) => can.keyKinds?.includes(type.kind) ?? true);
}

function checkPromises({ entity, scan, rows }: Subject): void {
  for (const column of scan.columns.filter(({ type }) => !type.nullable)) {
    expectThat(
      rows.every((row) => row[column.id] !== null),
      `"${column.name}" is NOT NULL, but holds NULL`,
    );
  }
  const key = scan.columns.filter(({ name }) => entity.primaryKey?.includes(name));
  const keys = new Set(rows.map((row) => sqlOrderKey(key.map(({ id }) => row[id] ?? null))));
  expectThat(key.length === 0 || keys.size === rows.length, 'the key is not unique');
}

async function checkColumns({ backend, scan, rows }: Subject): Promise<void> {
  for (const column of scan.columns.slice(-1)) {
    expectRows(await rowsFrom(backend, { ...scan, columns: [column] }), cells(rows, column), 'A scan of one column');
  }
  expectRows(
    await rowsFrom(backend, { ...scan, columns: [] }),
    rows.map(() => []),
    'A scan of no columns',
  );
}

async function checkSort(subject: Subject): Promise<void> {
  const { backend, can, scan, rows } = subject;
  const columns = keyColumns(subject).filter(({ field }) => field.sortable ?? !can.sortableFieldsOnly);
  if (columns.length === 0) throw new Untested('no column is sortable');
  for (const column of columns) {
    const sortKey = ([cell = null]: Row): string => (cell === null ? '\u{10FFFF}' : sqlOrderKey(cell));
    const ascending = cells(rows, column).sort((left, right) => (sortKey(left) < sortKey(right) ? -1 : 1));
    for (const descending of [false, true]) {
      const sorted = await rowsFrom(
        backend,
        sort(scan, [{ expr: columnRef(column), descending, nullsFirst: descending }]),
      );
      expectRows(
        cells(sorted, column),
        descending ? ascending.toReversed() : ascending,
        `Sorting by "${column.name}"`,
        true,
      );
    }
  }
}

async function checkLimit({ backend, scan, rows }: Subject): Promise<void> {
  for (const [count, offset] of [
    [0, 0],
    [2, 0],
    [2, 1],
    [1, rows.length],
  ] as const) {
    const given = await rowsFrom(
      backend,
      limit(scan, literal(BigInt(count), types.bigint), literal(BigInt(offset), types.bigint)),
    );
    const due = rows.slice(offset, offset + count).length;
    expectThat(given.length === due, `LIMIT ${count} OFFSET ${offset} gave ${given.length} rows, not ${due}`);
  }
}

async function checkGroups(subject: Subject): Promise<void> {
  const { backend, scan, rows } = subject;
  const calls = [
    { column: { id: scan.columns.length, name: 'n', type: notNull(types.bigint) }, operator: 'count', args: [] },
  ];
  const counting = (keys: ScanColumn[]): Plan => ({ kind: 'aggregate', input: scan, keys, calls });
  expectRows(await rowsFrom(backend, counting([])), [[BigInt(rows.length)]], 'COUNT(*)');
  for (const column of keyColumns(subject)) {
    const groups = new Map<string, Row>();
    for (const [key = null] of cells(rows, column))
      groups.set(sqlOrderKey(key), [key, BigInt(Number(groups.get(sqlOrderKey(key))?.[1] ?? 0) + 1)]);
    expectRows(await rowsFrom(backend, counting([column])), [...groups.values()], `Grouping by "${column.name}"`);
  }
}

async function checkCancelling({ backend, scan, rows }: Subject): Promise<void> {
  for (let round = 0; round < 25; round++) await rowsFrom(backend, scan, undefined, 1);
  expectRows(await rowsFrom(backend, scan), rows, 'A scan after 25 abandoned ones');
}

/** The planner never sends what is not declared. If it did, the answer must be a refusal, or else right. */
const orRefused = (subject: Subject, kind: Plan['kind'], run: (subject: Subject) => Promise<void>): Check =>
  subject.can.nodes.includes(kind)
    ? { name: kind, run: () => run(subject) }
    : {
        name: `${kind} is refused`,
        run: () =>
          run(subject).catch((error: unknown) => {
            if (!hasCode(error, 'NOT_SUPPORTED')) throw error;
          }),
      };

export const readChecks = (subject: Subject): Check[] => [
  { name: 'keys and NOT NULL hold', run: async () => checkPromises(subject) },
  { name: 'columns', run: () => checkColumns(subject) },
  orRefused(subject, 'sort', checkSort),
  orRefused(subject, 'limit', checkLimit),
  orRefused(subject, 'aggregate', checkGroups),
  { name: 'abandoned scans', run: () => checkCancelling(subject) },
];
