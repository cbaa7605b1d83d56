import type { Binary } from '@trivium/values';
import { Instant } from '../temporal/instant';
import type { CypherValue } from './value';

/** A timestamp of a table or a document. It shows as a local datetime, and is also the instant that it names in UTC. */
export class StoredInstant extends Instant {
  constructor(day: number, nano: number) {
    super('localdatetime', day, nano);
  }
}

/** BSON's UUID. It shows as its bytes, and equals its text. */
export class StoredUuid extends Uint8Array {
  /** Its slices are plain bytes. */
  static get [Symbol.species](): Uint8ArrayConstructor {
    return Uint8Array;
  }

  constructor(readonly uuid: Binary) {
    super(uuid.value());
  }

  get text(): string {
    return this.uuid.toUUID().toHexString();
  }
}

/** A datetime as a table or a document would hold it. Any other value stays. */
export function asStored(value: CypherValue): CypherValue {
  if (!(value instanceof Instant) || value.kind !== 'datetime') return value;
  const { day, nano } = Instant.at('localdatetime', value.epochNanos);
  return new StoredInstant(day, nano);
}

/** The value, in the kind in which it meets the other. */
export function beside(other: CypherValue, value: CypherValue): CypherValue {
  if (other instanceof StoredInstant) return asStored(value);
  return value instanceof StoredUuid && typeof other === 'string' ? value.text : value;
}
