/** What a SHOW lists. */
export interface Shown {
  readonly name: 'SHOW INDEXES' | 'SHOW CONSTRAINTS';
  /** Set where it lists only those with one of these values in the column `type`. */
  readonly types?: readonly string[];
}

const INDEXES = /^(?:ALL |(RANGE|FULLTEXT|LOOKUP|POINT|TEXT|VECTOR) )?INDEX(?:ES)?$/;
const CONSTRAINTS =
  /^(?:ALL |(?:(NODE|REL|RELATIONSHIP) )?(UNIQUE(?:NESS)?|(?:PROPERTY )?EXIST(?:ENCE)?|KEY|PROPERTY TYPE) )?CONSTRAINTS?$/;

/** @param words those after SHOW. Undefined if they name something else. */
export function shownBy(words: readonly string[]): Shown | undefined {
  const text = words.join(' ').toUpperCase();
  const indexes = INDEXES.exec(text);
  if (indexes) return { name: 'SHOW INDEXES', types: indexes[1] === undefined ? undefined : [indexes[1]] };
  const constraints = CONSTRAINTS.exec(text);
  if (!constraints) return undefined;
  const [, of, kind] = constraints;
  if (kind === undefined) return { name: 'SHOW CONSTRAINTS' };
  // Only uniqueness can be had outside Neo4j, which reads the words itself.
  const ofNodes = of === undefined || of === 'NODE' ? ['UNIQUENESS'] : [];
  const ofRelationships = of === 'NODE' ? [] : ['RELATIONSHIP_UNIQUENESS'];
  return { name: 'SHOW CONSTRAINTS', types: kind.startsWith('UNIQUE') ? [...ofNodes, ...ofRelationships] : [] };
}
