import { type EntityRef, type Field, untypedField, wholeDocumentField } from '@trivium/algebra';
import { type ExecutionContext, lockBy, writeRows } from '@trivium/contracts';
import {
  type Change,
  compileSteps,
  type Entry,
  type LostChange,
  PLAIN_ENVIRONMENT,
  type Run,
  type Selection,
  stagesOf,
  valueKey,
  type WritableCollection,
} from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { type Document, documentOf, encodeDocument, type Row, type Value } from '@trivium/values';
import { FlowPlanner } from '../run/flow';
import type { CollectionTarget } from '../run/target';
import { selectStored } from '../stored/read';
import { selectScanned } from './read';

const KEY = [untypedField('_id')];

const bytesOf = (value: Value | undefined): Buffer => encodeDocument(documentOf({ value }));

interface FieldValues {
  readonly fields: readonly Field[];
  readonly values: Row;
}

/** Just the fields that change, if setting those gives the new document. Otherwise all of it. */
function differences(before: Document, next: Document): FieldValues {
  const names = [...next.keys()];
  const keepsOrder = [...before.keys()].every((name, position) => names[position] === name);
  if (!keepsOrder) return { fields: [wholeDocumentField([])], values: [next] };
  const changed = [...next].filter(([name, value]) => !bytesOf(value).equals(bytesOf(before.get(name))));
  return { fields: changed.map(([name]) => untypedField(name)), values: changed.map(([, value]) => value) };
}

/** Neighbours with the same fields go in one write, which keeps their order. */
function* inRuns(all: readonly FieldValues[]): Generator<{ fields: readonly Field[]; rows: Row[] }> {
  let run: { shape: string; fields: readonly Field[]; rows: Row[] } | undefined;
  for (const { fields, values } of all) {
    const shape = JSON.stringify(fields);
    if (run && run.shape !== shape) yield run;
    if (run?.shape !== shape) run = { shape, fields, rows: [] };
    run.rows.push(values);
  }
  if (run) yield run;
}

/** A collection that rules apply to. MongoDB's write commands run on it in the gateway, as reads and writes of the algebra. */
export class RestrictedCollection implements WritableCollection<Entry> {
  readonly hasIds = true;
  private readonly entity: EntityRef;

  constructor(
    private readonly context: ExecutionContext,
    private readonly target: CollectionTarget,
    private readonly run: Run,
    readonly survivesFailure: boolean,
  ) {
    this.entity = { namespace: target.namespace, name: target.name, kind: 'collection' };
  }

  atomically<T>(work: () => Promise<T>): Promise<T> {
    return this.context.atomically(work, { repeatable: true });
  }

  async *select({ filter, sort, isSingle, environment }: Selection): AsyncGenerator<readonly Entry[]> {
    const { context, target, run } = this;
    const stages = stagesOf(documentOf({ find: target.name, filter, sort, limit: isSingle ? 1 : undefined }));
    const planner = new FlowPlanner(context);
    const { flow, rest } = await (target.store === 'stored' ? selectStored : selectScanned)(
      planner,
      target,
      stages,
      environment,
    );
    using hold = run.hold('A write to a collection');
    const documents = await run.collect(
      planner.open(planner.through(flow, compileSteps(rest, environment)), run),
      hold,
    );
    yield documents.map((document) => ({ document }));
  }

  insert(documents: readonly Document[]): Promise<void> {
    const all = documents.map((each) => ({ fields: [...each.keys()].map(untypedField), values: [...each.values()] }));
    return this.atomically(async () => {
      for (const { fields, rows } of inRuns(all))
        await writeRows(this.context, this.entity, { kind: 'insert', fields }, rows);
    });
  }

  swap(changes: readonly Change<Entry>[]): Promise<LostChange<Entry>[]> {
    const { context, entity } = this;
    const deletes = changes.every(({ next }) => !next);
    return this.atomically(async () => {
      const ids = changes.map(({ entry }) => this.idOf(entry));
      await writeRows(
        context,
        entity,
        lockBy(KEY, deletes ? 'delete' : 'update'),
        ids.map((id) => [id]),
      );
      const current = await this.fetch(ids);
      const currentOf = ({ entry }: Change<Entry>): Entry | undefined => current.get(valueKey(this.idOf(entry)));
      const isAsRead = (change: Change<Entry>): boolean =>
        bytesOf(currentOf(change)?.document).equals(bytesOf(change.entry.document));

      const written = changes.filter(isAsRead).map(({ entry, next }): FieldValues => {
        const { fields = [], values = [] } = next ? differences(entry.document, next) : {};
        return { fields, values: [this.idOf(entry), ...values] };
      });
      for (const { fields, rows } of inRuns(written))
        await writeRows(context, entity, { kind: deletes ? 'deleteByKey' : 'updateByKey', key: KEY, fields }, rows);
      return changes.filter((change) => !isAsRead(change)).map((change) => ({ change, current: currentOf(change) }));
    });
  }

  private idOf({ document }: Entry): Value {
    const id = document.get('_id');
    if (id !== undefined) return id;
    throw new TriviumError(
      'PERMISSION_DENIED',
      `Changing a document of "${this.entity.name}" takes SELECT on its _id.`,
    );
  }

  private async fetch(ids: readonly Value[]): Promise<Map<string, Entry>> {
    const filter = documentOf({ _id: documentOf({ $in: ids }) });
    const found = new Map<string, Entry>();
    for await (const entries of this.select({
      filter,
      sort: undefined,
      isSingle: false,
      environment: PLAIN_ENVIRONMENT,
    }))
      for (const entry of entries) found.set(valueKey(this.idOf(entry)), entry);
    return found;
  }
}
