import type { ElementKind } from '@trivium/algebra';
import type { Run } from '../evaluate/run';
import type { Pattern } from '../sources/source';
import { type CypherMap, type CypherValue, isElement, isList, kindOf, Node, type ValueKind } from '../values/value';
import { entryOf } from './operator';

const ENTRY_BYTES = 256;

/** As Neo4j names them. Others have their kind's name. */
const typeNames: Partial<Record<ValueKind, string>> = {
  integer: 'Long',
  float: 'Double',
  datetime: 'DateTime',
  localdatetime: 'LocalDateTime',
  localtime: 'LocalTime',
};

function typeNameOf(value: CypherValue): string {
  if (value instanceof Uint8Array) return 'ByteArray';
  if (isList(value)) {
    const item = value.find((each) => kindOf(each) === 'float') ?? value.find((each) => each !== null) ?? '';
    return `${typeNameOf(item)}Array`;
  }
  const kind = kindOf(value);
  return typeNames[kind] ?? kind.charAt(0).toUpperCase() + kind.slice(1);
}

/** The elements that have the same labels, or the same type. */
interface Group {
  readonly names: readonly string[];
  count: number;
  readonly properties: Map<string, { count: number; readonly types: Set<string> }>;
}

const anyNode = { kind: 'node', labels: [] } as const;
const anyRelationship = { kind: 'relationship', types: [], start: 0, end: 1, directed: true } as const;

const patterns: Record<ElementKind, Pattern> = {
  node: { elements: [anyNode], conditions: [], outputs: [{ element: 0, need: 'all' }] },
  relationship: {
    elements: [anyNode, anyNode, anyRelationship],
    conditions: [],
    outputs: [{ element: 2, need: 'all' }],
  },
};

function rowsOf(type: string, { names, count, properties }: Group): CypherMap[] {
  const row = (name: CypherValue, types: CypherValue, mandatory: boolean): CypherMap =>
    new Map(Object.entries({ type, names, name, types, mandatory }));
  if (properties.size === 0) return [row(null, null, false)];
  return Array.from(properties, ([name, seen]) => row(name, [...seen.types].sort(), seen.count === count));
}

/** A row for each property of each set of labels, or of each type. As in Neo4j, it reads every element. */
export async function propertySchema(of: ElementKind, { graph, memory, pacer }: Run): Promise<CypherMap[]> {
  using held = memory.reserve();
  const groups = new Map<string, Group>();
  for await (const matches of graph.match(patterns[of])) {
    await pacer.pauseIfDue();
    for (const [element = null] of matches) {
      if (!isElement(element)) continue;
      const names = element instanceof Node ? [...element.labels].sort() : [element.type];
      const type = names.map((name) => `:\`${name}\``).join('');
      const group = entryOf(groups, type, (): Group => ({ names, count: 0, properties: new Map() }));
      group.count++;
      for (const [name, value] of element.properties) {
        if (!group.properties.has(name)) held.add(ENTRY_BYTES + name.length);
        const seen = entryOf(group.properties, name, () => ({ count: 0, types: new Set<string>() }));
        seen.count++;
        if (value !== null) seen.types.add(typeNameOf(value));
      }
    }
  }
  return [...groups].flatMap(([type, group]) => rowsOf(type, group));
}
