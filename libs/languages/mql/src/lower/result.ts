import { type Expr, type Plan, project, type ProjectItem } from '@trivium/algebra';
import {
  asDocument,
  asNumber,
  type Documents,
  type Maybe,
  narrowest,
  type Run,
  type Test,
  toExact,
  valueAtPath,
} from '@trivium/documents';
import { type Batch, type Batches, type Document, isInteger, type Value } from '@trivium/values';
import { cellsOf } from '../tables/rows';
import type { Stream } from './stream';
import { type Fields, type Matches, partsOf, type Term } from './term';

/** A plan, and how its rows become documents. */
export interface Result {
  readonly plan: Plan;
  readonly documents: (batches: Batches, run: Run) => Documents;
}

/** @param matches the documents that the row's `$lookup` found */
type Read<T = Maybe> = (cells: readonly Value[], matches: readonly Document[]) => T;

/** Selects the columns that terms are read from. */
class Selection {
  readonly items: ProjectItem[] = [];
  private readonly positions = new Map<Expr | number, number>();

  constructor(private readonly stream: Stream) {}

  position(expr: Expr, name = 'value'): number {
    const key = expr.kind === 'column' ? expr.id : expr;
    const position =
      this.positions.get(key) ?? this.items.push({ column: this.stream.columns.create(name, expr.type), expr }) - 1;
    this.positions.set(key, position);
    return position;
  }

  test(test: Test): Read<boolean> {
    if (typeof test === 'boolean') return () => test;
    const position = this.position(test, 'test');
    return (cells) => cells[position] === true;
  }

  reader(term: Term, name?: string): Read {
    const read = this.present(term, name);
    if (!('missing' in term) || term.missing === false || (term.kind === 'fields' && term.isOpen)) return read;
    const isMissing = this.test(term.missing);
    return (cells, matches) => (isMissing(cells, matches) ? undefined : read(cells, matches));
  }

  private present(term: Term, name?: string): Read {
    switch (term.kind) {
      case 'constant':
        return () => term.value;
      case 'matches':
        return (_, matches) => valueAtPath(matches, term.path);
      case 'deferred': {
        const inputs = term.inputs.map((input) => this.reader(input, name));
        return (cells, matches) => term.evaluate(inputs.map((read) => read(cells, matches)));
      }
      case 'fields':
        return term.whole ? this.reader(term.whole) : this.document(term);
      case 'scalar':
      case 'cell': {
        const position = this.position(term.expr, name);
        const { type } = term.expr;
        if (term.kind === 'cell' || term.isInt === false || (isInteger(type) && type.kind !== 'bigint'))
          return (cells) => cells[position];
        const isInt = this.test(term.isInt);
        return (cells, matches) => {
          const value = cells[position] ?? null;
          return value !== null && isInt(cells, matches)
            ? narrowest(toExact(asNumber(value)).withScale(0).unscaled)
            : value;
        };
      }
    }
  }

  private document({ fields }: Fields): Read<Document> {
    const readers = Array.from(fields, ([name, field]) => ({ name, read: this.reader(field, name) }));
    return (cells, matches) => {
      const document = new Map<string, Value>();
      for (const { name, read } of readers) {
        const value = read(cells, matches);
        if (value !== undefined) document.set(name, value);
      }
      return document;
    };
  }
}

const matchesIn = (term: Term): Matches[] => (term.kind === 'matches' ? [term] : partsOf(term).flatMap(matchesIn));

const NONE: readonly Document[] = [];

function rowByRow(stream: Stream, root: Fields): Result {
  const selection = new Selection(stream);
  const read = selection.reader(root);
  const guards = stream.guards.map((guard) => selection.reader(guard));
  function* documentsOf(batch: Batch): Generator<Document | undefined> {
    for (const cells of cellsOf(batch))
      yield guards.every((passes) => passes(cells, NONE)) ? asDocument(read(cells, NONE)) : undefined;
  }
  return {
    plan: project(stream.sorted, selection.items),
    async *documents(batches, run) {
      for await (const batch of batches) yield* run.emit(documentsOf(batch));
    },
  };
}

/** An array of documents is a left join, in whose rows those of one document come together. */
function folded(stream: Stream, root: Fields, matches: Matches): Result | undefined {
  const number = stream.number();
  const joined = stream.join(matches, true);
  if (!joined) return undefined;
  stream.order = [...stream.order, ...joined.order];
  const selection = new Selection(stream);
  const [position, read, readMatch] = [
    selection.position(number),
    selection.reader(root),
    selection.reader(joined.root),
  ];
  return {
    plan: project(stream.sorted, selection.items),
    async *documents(batches, run) {
      using hold = run.hold('$lookup');
      let open: { readonly cells: readonly Value[]; readonly found: Document[] } | undefined;
      for await (const batch of batches) {
        const documents: Document[] = [];
        for (const cells of cellsOf(batch)) {
          if (open && open.cells[position] !== cells[position]) {
            documents.push(asDocument(read(open.cells, open.found)));
            hold[Symbol.dispose]();
            open = undefined;
          }
          open ??= { cells, found: [] };
          const match = readMatch(cells, NONE);
          if (match === undefined) continue;
          hold.add(match);
          open.found.push(asDocument(match));
        }
        yield* run.emit(documents);
      }
      if (open) yield [asDocument(read(open.cells, open.found))];
    },
  };
}

/**
 * Undefined if the documents hold the arrays of several `$lookup`s, whose rows would multiply.
 * @param needed the only fields that are read, if not all
 */
export function resultOf(stream: Stream, needed: ReadonlySet<string> | undefined): Result | undefined {
  const root = {
    ...stream.root,
    fields: new Map([...stream.root.fields].filter(([name]) => needed?.has(name) ?? true)),
  };
  const [matches, ...others] = matchesIn(root);
  if (!matches) return rowByRow(stream, root);
  return others.every(({ open }) => open === matches.open) ? folded(stream.copy(), root, matches) : undefined;
}
