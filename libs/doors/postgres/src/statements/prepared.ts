import { PgError, sqlStates } from '../errors';
import type { Field } from '../protocol/responses';
import type { Statement } from './statement';

/** What a statement is counted as beside its text, so that many short ones reach the limit too. */
const OVERHEAD_CHARACTERS = 2000;

export interface Prepared {
  readonly statement: Statement;
  readonly text: string;
  readonly parameterOids: readonly number[];
  /** As the client was last told, or would be. */
  fields: readonly Field[] | undefined;
}

const sizeOf = ({ text }: Prepared): number => text.length + OVERHEAD_CHARACTERS;

/** By Parse or by PREPARE. The one without a name is replaced by the next. */
export class PreparedStatements {
  private readonly byName = new Map<string, Prepared>();
  private size = 0;

  constructor(private readonly maxCharacters: number) {}

  async add(name: string, text: string, statement: Statement): Promise<void> {
    if (name === '') this.remove(name);
    if (this.byName.has(name))
      throw new PgError(sqlStates.duplicatePreparedStatement, `There is already a prepared statement "${name}".`);
    const { parameterOids, fields } = await statement.describe();
    const prepared = { statement, text, parameterOids, fields };
    if (name !== '' && this.size + sizeOf(prepared) > this.maxCharacters + OVERHEAD_CHARACTERS) {
      const message = `This connection's prepared statements are at their limit of ${this.maxCharacters} characters.`;
      throw new PgError(sqlStates.programLimitExceeded, message, { hint: 'Close or DEALLOCATE some.' });
    }
    this.byName.set(name, prepared);
    if (name !== '') this.size += sizeOf(prepared);
  }

  get(name: string): Prepared {
    const prepared = this.byName.get(name);
    if (prepared) return prepared;
    throw new PgError(sqlStates.invalidStatementName, `There is no prepared statement "${name}".`);
  }

  remove(name: string): void {
    const prepared = this.byName.get(name);
    if (prepared && name !== '') this.size -= sizeOf(prepared);
    this.byName.delete(name);
  }

  removeNamed(): void {
    for (const name of this.byName.keys()) if (name !== '') this.remove(name);
  }
}
