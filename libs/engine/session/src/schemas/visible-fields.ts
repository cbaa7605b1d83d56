import {
  call,
  columnRef,
  elementFields,
  type Entity,
  type EntityDescription,
  type Field,
  filter,
  limit,
  literal,
  type Plan,
  refOf,
  untypedField,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { collectRows, isDocument, type Row, types } from '@trivium/values';
import { isWholeField } from '../access/needs';
import { isSameName } from '../commands/names';
import type { Services } from '../services';
import { runAs } from '../statements/run-as';

const SAMPLE_ROWS = 1000n;

interface Sample {
  readonly version: number;
  readonly names: Promise<Set<string>>;
}

/** A source samples all the rows of a collection or label. This finds which of those fields one user's own rows have. */
export class VisibleFields {
  /** By user, for as long as the source's own sample lasts. */
  private readonly samples = new WeakMap<EntityDescription, Map<string, Sample>>();

  /** @param wanted names to look for in all of the user's rows */
  async of(
    services: Services,
    user: string,
    entity: Entity,
    description: EntityDescription,
    wanted: readonly string[],
  ): Promise<ReadonlySet<string>> {
    const read = (field: Field, count: bigint): Promise<Row[]> => {
      const column = { id: 0, name: field.name, type: field.type, field };
      const scan: Plan = { kind: 'scan', entity: refOf(entity), columns: [column] };
      const present = filter(scan, field.role ? [] : [call('is_not_null', [columnRef(column)])]);
      const plan = limit(present, literal(count, types.bigint));
      return runAs(services, user, (context) => collectRows(context.query(plan, {})));
    };
    const sample = async (): Promise<Set<string>> => {
      const whole = required([...entity.fields, ...elementFields(entity.kind)].find(isWholeField));
      const documents = (await read(whole, SAMPLE_ROWS)).flat().filter(isDocument);
      return new Set(['_id', ...documents.flatMap((document) => [...document.keys()])]);
    };

    const { version } = services.catalog.state;
    const byUser = this.samples.get(description) ?? new Map<string, Sample>();
    this.samples.set(description, byUser);
    if (byUser.get(user)?.version !== version) byUser.set(user, { version, names: sample() });
    const names = await required(byUser.get(user)).names.catch((error: unknown) => {
      byUser.delete(user);
      throw error;
    });
    for (const { name, role, writeOnly } of entity.fields) {
      if (role || writeOnly || names.has(name) || !wanted.some((each) => isSameName(each, name))) continue;
      if ((await read(untypedField(name), 1n)).length > 0) names.add(name);
    }
    return names;
  }
}
