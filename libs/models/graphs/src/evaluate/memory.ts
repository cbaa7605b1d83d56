import { MemoryHold, QueryMemory } from '@trivium/resources';
import { type CypherValue, isElement, isList, isMap, Path } from '../values/value';

/** Lists and maps from this size on are measured once, and counted once however many rows share them. */
const LARGE_BYTES = 4096;
const largeSizes = new WeakMap<object, number>();

function sizeOfAll(values: Iterable<CypherValue>, overhead: number): number {
  let size = 0;
  for (const value of values) size += overhead + sizeOf(value);
  return size;
}

/** Roughly what the value takes on the heap. */
export function sizeOf(value: CypherValue): number {
  if (value === null || typeof value === 'boolean') return 0;
  if (typeof value === 'string') return 24 + 2 * value.length;
  if (typeof value !== 'object') return 24;
  if (isElement(value)) return 320 + sizeOfAll(value.properties.values(), 64);
  if (value instanceof Path) return 128 + 16 * value.nodes.length;
  if (!isList(value) && !isMap(value)) return 96 + (value instanceof Uint8Array ? value.length : 0);
  const known = largeSizes.get(value);
  if (known !== undefined) return known;
  const size = isList(value) ? 48 + sizeOfAll(value, 8) : 200 + sizeOfAll(value.values(), 64);
  if (size >= LARGE_BYTES) largeSizes.set(value, size);
  return size;
}

export class Memory extends QueryMemory {
  constructor(limit: number) {
    super(limit, 'Narrow the pattern, bound its length, or build smaller lists.');
  }

  reserve(): Reservation {
    return new Reservation(this);
  }
}

/** A hold that measures Cypher's values. */
export class Reservation extends MemoryHold {
  private shared?: WeakSet<object>;

  hold(value: CypherValue): void {
    const size = sizeOf(value);
    if (size < LARGE_BYTES) return this.add(8 + size);
    if (typeof value !== 'object' || value === null) return this.add(size);
    this.shared ??= new WeakSet();
    this.add(this.shared.has(value) ? 8 : size);
    this.shared.add(value);
  }

  holdRow(row: readonly CypherValue[]): void {
    this.add(48);
    for (const value of row) this.hold(value);
  }

  override release(): void {
    super.release();
    this.shared = undefined;
  }
}
