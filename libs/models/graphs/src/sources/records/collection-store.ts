import { type Privilege, untypedField } from '@trivium/algebra';
import { lockBy, writeRows } from '@trivium/contracts';
import { asDocument, asDocuments, checkStorable, errorOf } from '@trivium/documents';
import { notSupported, required } from '@trivium/errors';
import { collectRows, type Document, documentOf, ObjectId, types, type Value } from '@trivium/values';
import { fromCell } from '../../values/cells';
import { equivalenceKey } from '../../values/compare';
import { type CypherValue, type DocumentKey, DocumentNode, type Node } from '../../values/value';
import { keyFields } from '../tables/identity';
import { entitiesFor } from '../tables/layouts';
import { documentNode } from '../tables/nodes';
import { groupBy, RecordStore, type Settled } from './record-store';
import { fieldValue } from './record-values';

const documentKeyOf = (node: Node): DocumentKey => required(node instanceof DocumentNode ? node.key : undefined, '_id');

const byId = (node: Node): Document => documentOf({ _id: documentOf({ $eq: documentKeyOf(node).stored }) });

const fieldsOf = (node: Node, keys: readonly string[]): [string, Value][] =>
  keys.map((key) => [key, fieldValue(key, node.property(key))]);

function updateOf(node: Node, keys: readonly string[]): Document[] {
  if (equivalenceKey(node.property('_id')) !== equivalenceKey(documentKeyOf(node).value))
    throw notSupported("Changing a document's _id");
  node.properties.delete('_id');
  const fields = fieldsOf(
    node,
    keys.filter((key) => key !== '_id'),
  );
  const operands = {
    $set: new Map(fields.filter(([, value]) => value !== null)),
    $unset: new Map(fields.filter(([, value]) => value === null)),
  };
  const u = new Map(Object.entries(operands).filter(([, operand]) => operand.size > 0));
  return u.size > 0 ? [documentOf({ q: byId(node), u })] : [];
}

/** The `_id` that an update picks, and then the fields that it sets. */
function assignedBy(update: Document): Document {
  const operands = asDocument(update.get('u'));
  if (operands.has('$unset'))
    throw notSupported('Removing a property of a document that rules apply to', { hint: "Use MQL's $unset." });
  const id = asDocument(asDocument(update.get('q')).get('_id')).get('$eq') ?? null;
  return new Map([['_id', id], ...asDocument(operands.get('$set'))]);
}

/** Writes a node as a document, with MongoDB's commands. The first one makes its collection. */
export class CollectionStore extends RecordStore {
  newNode(_id: string, [label = '']: readonly string[]): Node {
    return documentNode(label, documentOf({ _id: new ObjectId() }));
  }

  storable(key: string, value: CypherValue): CypherValue {
    // An update would take such a name for a path or an operator.
    if (/^$|^\$|\./.test(key)) throw notSupported(`Writing the property "${key}" of a document`);
    return fromCell(fieldValue(key, value));
  }

  protected async lockNodes(label: string, nodes: readonly Node[], privilege: Privilege): Promise<Node[]> {
    const [collection] = await entitiesFor([{ kind: 'node', labels: [label] }], this.namespace, this.context.schemas);
    if (!collection) return [];
    const ids = nodes.map(documentKeyOf);
    const key = keyFields(collection).map((field) => ({ ...field, type: types.any }));
    await writeRows(
      this.context,
      collection,
      lockBy(key, privilege),
      ids.map(({ stored }) => [stored]),
    );
    return (
      await this.find(
        label,
        ['_id'],
        ids.map(({ value }) => [value]),
      )
    ).flat();
  }

  protected async insert(label: string, nodes: readonly Node[]): Promise<Settled> {
    const written = nodes.map((node) => {
      const fields = fieldsOf(node, [...node.properties.keys()]);
      return [node, checkStorable(new Map([['_id', documentKeyOf(node).stored], ...fields]))] as const;
    });
    const documents = written.map(([, document]) => document);
    if (this.isRestricted(label)) await this.writeFields(label, 'insert', documents);
    else await this.send(label, 'insert', 'documents', documents);
    // The collection may be new.
    this.layouts.clear();
    return written.map(([node, document]) => [node, documentNode(label, document)]);
  }

  protected async update(label: string, nodes: readonly Node[], keysOf: (node: Node) => string[]): Promise<Settled> {
    const updates = nodes.flatMap((node) => updateOf(node, keysOf(node)));
    if (this.isRestricted(label)) await this.writeFields(label, 'updateByKey', updates.map(assignedBy));
    else if (updates.length > 0) await this.send(label, 'update', 'updates', updates);
    return [];
  }

  protected delete(label: string, nodes: readonly Node[]): Promise<void> {
    if (this.isRestricted(label))
      return this.writeFields(
        label,
        'deleteByKey',
        nodes.map((node) => documentOf({ _id: documentKeyOf(node).stored })),
      );
    return this.send(
      label,
      'delete',
      'deletes',
      nodes.map((node) => documentOf({ q: byId(node), limit: 1 })),
    );
  }

  private isRestricted(label: string): boolean {
    return this.context.schemas.isRestricted(this.namespace, label);
  }

  /** Rules can be applied only to a write of the algebra. Each document starts with its `_id`. */
  private async writeFields(
    name: string,
    kind: 'insert' | 'updateByKey' | 'deleteByKey',
    documents: readonly Document[],
  ): Promise<void> {
    const entity = { namespace: this.namespace, name, kind: 'collection' } as const;
    for (const group of groupBy(documents, (document) => JSON.stringify([...document.keys()])).values()) {
      const fields = [...required(group[0]).keys()].map(untypedField);
      const write = kind === 'insert' ? { kind, fields } : { kind, key: fields.slice(0, 1), fields: fields.slice(1) };
      await writeRows(
        this.context,
        entity,
        write,
        group.map((document) => [...document.values()]),
      );
    }
  }

  private async send(label: string, verb: Privilege, list: string, statements: readonly Document[]): Promise<void> {
    const { context, namespace } = this;
    if (context.schemas.view(namespace, label)) throw notSupported(`Cypher on the view "${label}"`);
    if (!(await context.schemas.capabilities(namespace.source)).documents)
      throw notSupported(`A Cypher write to the collections of source "${namespace.source}"`);
    const command = documentOf({ [verb]: label, [list]: statements });
    const [[reply] = []] = await collectRows(
      context.send({ fragment: { kind: 'document', namespace, privileges: [verb], command } }),
    );
    const [failure] = asDocuments(asDocument(reply).get('writeErrors') ?? []);
    if (failure) throw errorOf(failure);
  }
}
