import type { Entity, Field, Privilege } from '@trivium/algebra';
import { lockBy, writeRows } from '@trivium/contracts';
import { storedValue } from '@trivium/documents';
import { didYouMean, notSupported, TriviumError } from '@trivium/errors';
import { cellValue, type Row, type Value } from '@trivium/values';
import { fromCell } from '../../values/cells';
import { type CypherValue, Node } from '../../values/value';
import { declaredKey, joinId, keyText, propertyFields } from '../tables/identity';
import { entitiesFor } from '../tables/layouts';
import { groupBy, RecordStore, type Settled } from './record-store';
import { columnValue } from './record-values';

const rowOf = (node: Node, fields: readonly Field[]): Row =>
  fields.map((field) => storedValue(columnValue(field.name, node.property(field.name)), field));

/** The same, as a read would give them. */
const cellsOf = (node: Node, fields: readonly Field[]): Value[] =>
  fields.flatMap((field) => rowOf(node, [field]).map((cell) => cellValue(cell, field.type)));

function fieldNamed(table: Entity, name: string): Field {
  const fields = propertyFields(table);
  const field = fields.find((each) => each.name === name);
  if (field) return field;
  const hint = didYouMean(
    name,
    fields.map((each) => each.name),
  );
  throw new TriviumError('UNKNOWN_COLUMN', `The table "${table.name}" has no column "${name}".`, { hint });
}

/** The key by which the nodes' rows are found again. */
function keyFor(table: Entity, nodes: readonly Node[]): Field[] {
  const key = declaredKey(table);
  if (!key)
    throw notSupported(`Changing or deleting a node of the table "${table.name}", which has no key,`, {
      hint: 'Use SQL.',
    });
  const idOf = (node: Node): string => joinId([table.name, ...cellsOf(node, key).map(keyText)]);
  if (nodes.every((node) => node.id === idOf(node))) return key;
  throw notSupported(`Changing the key of a node of the table "${table.name}"`, {
    hint: "The key is the node's id. Use SQL.",
  });
}

/** Nodes that name the same columns go together. */
const byColumns = (table: Entity, nodes: readonly Node[], namesOf: (node: Node) => string[]): [Field[], Node[]][] =>
  Array.from(groupBy(nodes, (node) => JSON.stringify(namesOf(node).sort())).values(), (group) => [
    group
      .slice(0, 1)
      .flatMap(namesOf)
      .map((name) => fieldNamed(table, name)),
    group,
  ]);

/** Writes a node as a row. A column that a new node does not name gets its default. */
export class TableStore extends RecordStore {
  newNode(id: string, labels: readonly string[]): Node {
    return new Node(id, labels, new Map());
  }

  /** The column's type decides, when the row is written. */
  storable(_key: string, value: CypherValue): CypherValue {
    return value;
  }

  protected async lockNodes(label: string, nodes: readonly Node[], privilege: Privilege): Promise<Node[]> {
    const table = await this.table(label, []);
    const key = keyFor(table, nodes);
    await writeRows(
      this.context,
      table,
      lockBy(key, privilege),
      nodes.map((node) => rowOf(node, key)),
    );
    return (await this.rowsLike(label, nodes, key)).flat();
  }

  protected async insert(label: string, nodes: readonly Node[], isLast: boolean): Promise<Settled> {
    const namesOf = (node: Node): string[] => [...node.properties.keys()];
    const table = await this.table(label, nodes.flatMap(namesOf));
    const key = declaredKey(table);
    const settled: Settled[] = [];
    for (const [fields, group] of byColumns(table, nodes, namesOf)) {
      await writeRows(
        this.context,
        table,
        { kind: 'insert', fields },
        group.map((node) => rowOf(node, fields)),
      );
      if (!isLast)
        settled.push(await this.readBack(label, group, key?.every((field) => fields.includes(field)) ? key : fields));
    }
    return settled.flat();
  }

  protected async update(
    label: string,
    nodes: readonly Node[],
    keysOf: (node: Node) => string[],
    isLast: boolean,
  ): Promise<Settled> {
    const table = await this.table(label, nodes.flatMap(keysOf));
    const key = keyFor(table, nodes);
    for (const [named, group] of byColumns(table, nodes, keysOf)) {
      const fields = named.filter((field) => !key.includes(field));
      const rows = group.map((node) => rowOf(node, [...key, ...fields]));
      if (fields.length > 0) await writeRows(this.context, table, { kind: 'updateByKey', key, fields }, rows);
    }
    const current = isLast ? [] : await this.rowsLike(label, nodes, key);
    return nodes.flatMap((node, index) => current[index]?.map((found) => [node, found] as const) ?? []);
  }

  protected async delete(label: string, nodes: readonly Node[]): Promise<void> {
    const table = await this.table(label, []);
    const key = keyFor(table, nodes);
    await writeRows(
      this.context,
      table,
      { kind: 'deleteByKey', key, fields: [] },
      nodes.map((node) => rowOf(node, key)),
    );
  }

  /** A new row whose key the source has made is known only by the values that it was given. */
  private async readBack(label: string, nodes: readonly Node[], fields: readonly Field[]): Promise<Settled> {
    const found = await this.rowsLike(label, nodes, fields);
    return nodes.map((node, index) => {
      const [first, ...others] = found[index] ?? [];
      if (first && others.every(({ id }) => id === first.id)) return [node, first];
      throw notSupported(
        `Going on after creating a node of the table "${label}" that its properties do not tell from the others`,
        {
          hint: 'Give it its key, or end the statement with the CREATE.',
        },
      );
    });
  }

  private rowsLike(label: string, nodes: readonly Node[], fields: readonly Field[]): Promise<Node[][]> {
    return this.find(
      label,
      fields.map(({ name }) => name),
      nodes.map((node) => cellsOf(node, fields).map(fromCell)),
    );
  }

  /** @param columns are looked for at the source if the cached table lacks them */
  private async table(label: string, columns: readonly string[]): Promise<Entity> {
    const { schemas } = this.context;
    const [table] = await entitiesFor([{ kind: 'node', labels: [label] }], this.namespace, schemas);
    if (!table) {
      const hint = didYouMean(
        label,
        (await schemas.entities(this.namespace)).map(({ name }) => name),
      );
      throw new TriviumError(
        'UNKNOWN_ENTITY',
        `There is no table "${label}" in the namespace "${this.namespace.name}".`,
        { hint },
      );
    }
    const missing = [...new Set(columns)].filter((column) => !table.fields.some(({ name }) => name === column));
    return missing.length > 0 ? schemas.findFields(table, missing) : table;
  }
}
