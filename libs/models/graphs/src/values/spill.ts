import { TriviumError } from '@trivium/errors';
import { Decimal, Double, isList as isValueList, untypedDouble, type Value } from '@trivium/values';
import { fromJson, toJson } from './graph-json';
import { type CypherValue, DocumentNode, isList, isMap, Node, Path, Relationship } from './value';

// Values as they spill to disk. Unlike a client's cells, they come back as exactly what they were. Whatever BSON lacks is
// a list that starts with a tag.

export function toSpilled(value: CypherValue): Value {
  if (typeof value === 'number') return untypedDouble(value);
  if (value === null || typeof value !== 'object' || value instanceof Decimal || value instanceof Uint8Array)
    return value;
  if (isList(value)) return ['list', ...value.map(toSpilled)];
  // A name may hold any character, which a BSON field's may not.
  if (isMap(value)) return ['map', ...Array.from(value, ([name, item]) => [name, toSpilled(item)]).flat()];
  if (value instanceof Path) return ['path', ...value.elements.map(toSpilled)];
  if (value instanceof Relationship)
    return ['relationship', toSpilled(value.properties), value.id, value.type, value.start, value.end];
  if (!(value instanceof Node)) return ['json', toJson(value)];
  const key = value instanceof DocumentNode ? [value.key.stored, toSpilled(value.key.value), value.key.text] : null;
  return ['node', toSpilled(value.properties), key, value.id, ...value.labels];
}

const isText = (value: Value): value is string => typeof value === 'string';

function propertiesOf(spilled: Value | undefined): Map<string, CypherValue> {
  const map = fromSpilled(spilled ?? null);
  return new Map(isMap(map) ? map : []);
}

export function fromSpilled(value: Value): CypherValue {
  if (value instanceof Double) return value.value;
  if (value === null || typeof value !== 'object' || value instanceof Decimal || value instanceof Uint8Array)
    return value;
  const [tag, ...parts] = isValueList(value) ? value : [];
  const texts = parts.filter(isText);
  switch (tag) {
    case 'list':
      return parts.map(fromSpilled);
    case 'map':
      return new Map(
        parts.flatMap((name, index) =>
          index % 2 === 0 && isText(name) ? [[name, fromSpilled(parts[index + 1] ?? null)]] : [],
        ),
      );
    case 'path':
      return Path.join(parts.map(fromSpilled));
    case 'json':
      return fromJson(texts.join());
    case 'relationship': {
      const [id = '', type = '', start = '', end = ''] = texts;
      return new Relationship(id, type, start, end, propertiesOf(parts[0]));
    }
    case 'node': {
      const [id = '', ...labels] = texts;
      const [stored, shown = null, text] = isValueList(parts[1]) ? parts[1] : [];
      if (stored === undefined || typeof text !== 'string') return new Node(id, labels, propertiesOf(parts[0]));
      return new DocumentNode(id, labels, propertiesOf(parts[0]), { stored, value: fromSpilled(shown), text });
    }
    default:
      throw new TriviumError('INTERNAL', 'A value that was spilled cannot be read.');
  }
}
