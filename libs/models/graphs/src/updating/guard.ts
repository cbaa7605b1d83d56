import { TriviumError } from '@trivium/errors';
import { type Footprint, keyPart, labelPart, overlaps, readBy } from '../query/footprint';
import type { Step } from '../query/query';
import { equivalenceKey } from '../values/compare';
import { type Element, Node } from '../values/value';

/** What a statement read has changed since, before it could lock it. */
export class StaleRead extends TriviumError {
  constructor() {
    super('TRANSACTION_CONFLICT', 'Another transaction changed which elements this write applies to.', {
      hint: 'Run it again.',
      details: { retry: 'statement' },
    });
  }
}

const labelsOf = (element: Element): readonly string[] => (element instanceof Node ? element.labels : []);

function differences(read: Element, current: Element): Footprint {
  const keys = [...read.properties.keys(), ...current.properties.keys()].filter(
    (key) => equivalenceKey(read.properties.get(key) ?? null) !== equivalenceKey(current.properties.get(key) ?? null),
  );
  const labels = [...labelsOf(read), ...labelsOf(current)].filter(
    (label) => labelsOf(read).includes(label) !== labelsOf(current).includes(label),
  );
  return new Set([...keys.map(keyPart), ...labels.map(labelPart)]);
}

/**
 * `MATCH (n) WHERE n.x > 0 SET n.x = n.x - 1` tests x before it has the lock. If what it tested has changed by then, the
 * statement starts again with its locks held, and so tests what it will change.
 */
export class Guard {
  private readonly tested: Footprint;
  /** Those of earlier attempts, which the present one has read under their locks. */
  private readonly locked = new Set<string>();

  constructor(steps: readonly Step[]) {
    // A SET works out its values after it has locked.
    this.tested = readBy(steps.filter(({ kind }) => kind !== 'update'));
  }

  /** @param current the element now that it is locked; absent if it has been deleted */
  isStale(read: Element, current: Element | undefined): boolean {
    const key = `${read instanceof Node ? 'node' : 'relationship'} ${read.id}`;
    if (this.locked.has(key)) return false;
    this.locked.add(key);
    return !current || overlaps(differences(read, current), this.tested);
  }
}
