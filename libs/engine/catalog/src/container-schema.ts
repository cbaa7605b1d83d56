import {
  type EntityDescription,
  type EntitySummary,
  exactFieldAfter,
  type Field,
  fieldAfterMismatch,
  type FunctionDescription,
  widenedField,
} from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';
import { type DataType, types } from '@trivium/values';
import { Cached } from './cached';

/** Above this, a new sample is unlikely to meet the few rows that a write added. */
const RESAMPLE_BELOW_ROWS = 10_000;

/** What statements have found out about an entity beyond its sample. It outlives the cached description. */
interface Findings {
  readonly fields: Set<string>;
  readonly types: Map<string, readonly DataType[]>;
}

export interface DescribedEntity {
  readonly description: Cached<EntityDescription | undefined>;
  /** Its fields come from a sample, and a write since then may have added some. */
  outdated: boolean;
  followsWrites: boolean;
}

/** The entities of one schema or database, each described when it is first used. */
export class ContainerSchema {
  private listing: Cached<readonly EntitySummary[]> | undefined;
  private functionList: Cached<readonly FunctionDescription[]> | undefined;
  private readonly described = new Map<string, DescribedEntity>();
  private readonly findings = new Map<string, Findings>();

  constructor(
    private readonly backend: Backend,
    private readonly container: string,
  ) {}

  entities({ reload = false } = {}): Cached<readonly EntitySummary[]> {
    if (reload || !this.listing?.isFresh) this.listing = new Cached(() => this.backend.listEntities(this.container));
    return this.listing;
  }

  isDescribed(name: string): boolean {
    return this.described.get(name)?.description.isFresh ?? false;
  }

  functions(): Promise<readonly FunctionDescription[]> {
    if (!this.functionList?.isFresh)
      this.functionList = new Cached(async () => this.backend.listFunctions?.(this.container) ?? []);
    return this.functionList.value;
  }

  entity(name: string, { afterWrites = false } = {}): DescribedEntity {
    const known = this.described.get(name);
    if (known?.description.isFresh && !(afterWrites && known.outdated)) return known;
    return this.describe(name);
  }

  /** Describes the entity again, looking through all of it for the fields. */
  withFields(name: string, fields: readonly string[]): DescribedEntity {
    return this.describe(name, fields);
  }

  widenField(name: string, field: string, found: DataType): void {
    const { types: learnt } = this.findingsOf(name);
    const earlier = learnt.get(field) ?? [];
    // A third type mismatch goes straight to ANY, which bounds the number of times that a statement is planned.
    learnt.set(field, earlier.length < 2 ? [...earlier, found] : [types.any]);
    this.described.get(name)?.description.expire();
  }

  /** A write may have made a collection or a label, or added fields to one. */
  noteWrite(): void {
    this.listing?.expire();
    for (const entity of this.described.values()) entity.outdated ||= entity.followsWrites;
  }

  expire(): void {
    this.listing?.expire();
    this.functionList?.expire();
    for (const entity of this.described.values()) entity.description.expire();
    this.described.clear();
  }

  forget(name: string): void {
    this.findings.delete(name);
  }

  private describe(name: string, wanted: readonly string[] = []): DescribedEntity {
    this.described.get(name)?.description.expire();
    const load = async (): Promise<EntityDescription | undefined> => {
      const findings = this.findings.get(name);
      const description = await this.backend.describeEntity(this.container, name, [
        ...new Set([...(findings?.fields ?? []), ...wanted]),
      ]);
      if (!description) {
        entity.description.expire();
        if (this.described.get(name) === entity) this.described.delete(name);
        return undefined;
      }
      const found = description.fields.filter(
        (field) => field.sampled && wanted.some((each) => each.toLowerCase() === field.name.toLowerCase()),
      );
      for (const field of found) this.findingsOf(name).fields.add(field.name);
      entity.followsWrites = description.kind !== 'table' && (description.estimatedRows ?? 0) < RESAMPLE_BELOW_ROWS;
      const exactFields = description.exactFields?.flatMap(
        (field) => exactFieldAfter(field, findings?.types.get(field.name) ?? []) ?? [],
      );
      return { ...description, exactFields, fields: description.fields.map((field) => widened(field, findings)) };
    };
    const entity: DescribedEntity = { description: new Cached(load), outdated: false, followsWrites: true };
    this.described.set(name, entity);
    return entity;
  }

  private findingsOf(name: string): Findings {
    const findings = this.findings.get(name) ?? { fields: new Set(), types: new Map() };
    this.findings.set(name, findings);
    return findings;
  }
}

function widened(field: Field, findings: Findings | undefined): Field {
  const found = field.sampled && findings?.types.get(field.name);
  if (!found) return field;
  // A new sample may have seen the first for itself.
  return found.reduce((known, type, index) => (index === 0 ? widenedField : fieldAfterMismatch)(known, type), field);
}
