import { argumentError, typeError } from '../errors';
import { listOf, typeOf } from '../query/static-type';
import { isStorableText } from '../values/graph-json';
import { alive, type CypherValue, type Element, isList, kindOf, Node, propertiesOf } from '../values/value';
import { type Functions, overload, type Overload, takes } from './overload';

const { element, integer, keyed, list, map, node, nullable, path, relationship, string } = takes;

const labelsOf = (value: Element): readonly string[] => (value instanceof Node ? alive(value).labels : [value.type]);

/** What `:$(value)` names. */
export function labelNames(value: CypherValue): string[] {
  return (isList(value) ? value : [value]).map((name) => {
    if (typeof name !== 'string')
      throw typeError(`A label or a type must be a string, but is of type ${kindOf(name)}.`);
    if (name === '' || !isStorableText(name)) throw argumentError('A label or a type cannot be empty, or hold U+0000.');
    return name;
  });
}

const labelTest = (quantifier: 'every' | 'some'): Overload[] => [
  overload([element, list], 'boolean', ([value, names]) =>
    names[quantifier]((name) => typeof name === 'string' && labelsOf(value).includes(name)),
  ),
];

/** The element at one place in each repetition of a quantified path, which has `stride` relationships. */
const ofEachRepetition = (kind: 'node' | 'relationship'): Overload[] => [
  overload([path, integer, integer], listOf(typeOf(kind)), ([{ nodes, relationships }, place, stride]) =>
    Array.from(
      { length: relationships.length / Number(stride) },
      (_, repetition) => (kind === 'node' ? nodes : relationships)[repetition * Number(stride) + Number(place)] ?? null,
    ),
  ),
];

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
  hasAllLabels: labelTest('every'),
  hasAnyLabel: labelTest('some'),
  labelNames: [overload([nullable], listOf(typeOf('string')), ([value]) => labelNames(value))],
  groupNodes: ofEachRepetition('node'),
  groupRelationships: ofEachRepetition('relationship'),
  keys: [overload([keyed], listOf(typeOf('string')), ([value]) => [...propertiesOf(value).keys()])],
  properties: [overload([keyed], 'map', ([value]) => new Map(propertiesOf(value)))],
  mergeMaps: [overload([map, map], 'map', ([first, second]) => new Map([...first, ...second]))],
  length: [overload([path], 'integer', ([value]) => BigInt(value.relationships.length))],
  nodes: [overload([path], listOf(typeOf('node')), ([value]) => value.nodes)],
  relationships: [overload([path], listOf(typeOf('relationship')), ([value]) => value.relationships)],
};
