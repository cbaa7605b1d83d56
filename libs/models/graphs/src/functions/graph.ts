import { listOf, typeOf } from '../query/static-type';
import { alive, Node, propertiesOf } from '../values/value';
import { type Functions, overload, takes } from './overload';

const { element, keyed, map, node, path, relationship, string } = takes;

/** Names with capitals are the compiler's own: a name that a user writes is looked up in lower case. */
export const graphFunctions: Functions = {
  // A stored graph numbers its elements. The id of a row or a document is text.
  id: [
    overload([element], typeOf('integer', 'string'), ([value]) =>
      /^\d+$/.test(value.id) ? BigInt(value.id) : value.shownId,
    ),
  ],
  elementid: [overload([element], 'string', ([value]) => value.shownId)],
  labels: [overload([node], listOf(typeOf('string')), ([value]) => alive(value).labels)],
  type: [overload([relationship], 'string', ([value]) => value.type)],
  hasLabel: [
    overload([element, string], 'boolean', ([value, label]) =>
      value instanceof Node ? alive(value).labels.includes(label) : value.type === label,
    ),
    overload([element], 'boolean', ([value]) => !(value instanceof Node) || alive(value).labels.length > 0),
  ],
  keys: [overload([keyed], listOf(typeOf('string')), ([value]) => [...propertiesOf(value).keys()])],
  properties: [overload([keyed], 'map', ([value]) => new Map(propertiesOf(value)))],
  mergeMaps: [overload([map, map], 'map', ([first, second]) => new Map([...first, ...second]))],
  length: [overload([path], 'integer', ([value]) => BigInt(value.relationships.length))],
  nodes: [overload([path], listOf(typeOf('node')), ([value]) => value.nodes)],
  relationships: [overload([path], listOf(typeOf('relationship')), ([value]) => value.relationships)],
};
