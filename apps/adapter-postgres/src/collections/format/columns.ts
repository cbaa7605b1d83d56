import { ARRAY_KEY, LONG_PREFIX, NULL_KEY, OBJECT_PREFIX, type Path, storedPath } from '@trivium/documents';
import { quoteText } from '../../quote';

/** The SQL for what a row says of one path. Indexes are built on these very expressions. */
export interface PathSql {
  /** Never NULL: a missing field has the key of null. */
  readonly key: string;
  /** NULL where the field is missing. */
  readonly ownKey: string;
  readonly elements: string;
  readonly scalar: string;
  readonly scalarText: string;
  readonly isArray: string;
  /** Whether the path passes through an array. */
  readonly crossesArray: string | false;
  /** Whether the key fails to give the value's place in an order. */
  readonly isUnordered: string;
}

export function pathSql(path: Path): PathSql | undefined {
  const stored = storedPath(path);
  if (stored === undefined) return undefined;
  const name = quoteText(stored);
  const key = `(coalesce(keys ->> ${name}, '${NULL_KEY}') COLLATE "C")`;
  const crossings = path
    .slice(1)
    .map(
      (_, index) =>
        `(keys ->> ${quoteText(storedPath(path.slice(0, index + 1)) ?? '')}) IS NOT DISTINCT FROM '${ARRAY_KEY}'`,
    );
  const crossesArray = crossings.length > 0 && `(${crossings.join(' OR ')})`;
  const unordered = [
    `${key} BETWEEN '${OBJECT_PREFIX}' AND '${ARRAY_KEY}'`,
    `${key} >= '${LONG_PREFIX}'`,
    crossesArray || [],
  ];
  return {
    key,
    ownKey: `((keys ->> ${name}) COLLATE "C")`,
    elements: `(elements -> ${name})`,
    scalar: `(scalars -> ${name})`,
    scalarText: `(scalars ->> ${name})`,
    isArray: `${key} = '${ARRAY_KEY}'`,
    crossesArray,
    isUnordered: `(${unordered.flat().join(' OR ')})`,
  };
}
