import type { PreparedStatement, Result, SessionSettings, StatementText } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { types, type Value } from '@trivium/values';
import type { Client } from '../client';
import { toPgError, unsupported } from '../errors';
import { decodeText } from '../protocol/reader';
import type { Argument } from '../protocol/requests';
import type { Field } from '../protocol/responses';
import { rowsFrom } from '../results/rows';
import { type Input, inputFor, inputOf } from '../types/input';
import { changedType } from '../types/output';
import { fieldOf, pgTypeOf, pgTypeWithOid } from '../types/pg-types';
import type { Call, Description, Outcome, Statement } from './statement';
import { leadingWord } from './syntax';

/** PostgreSQL's type for a literal whose type is still to be found. */
const UNKNOWN_OID = 705;

/** After any other statement, pg_catalog may have something new to show. */
const LEAVES_SCHEMAS = new Set(['SELECT', 'SHOW', 'SET', 'RESET', 'BEGIN', 'ROLLBACK', 'SAVEPOINT', 'RELEASE']);

interface Parameter {
  readonly oid: number;
  readonly input: Input;
}

interface Preparation {
  readonly statement: PreparedStatement;
  readonly parameters: readonly Parameter[];
  /** Its names and times were read under these. */
  readonly settings: SessionSettings;
}

const sameNames = (left: readonly Field[], right: readonly { name: string }[]): boolean =>
  left.length === right.length && left.every(({ name }, column) => name === right[column]?.name);

function valueOf({ input }: Parameter, { format, bytes }: Argument, index: number): Value {
  if (bytes === null) return null;
  try {
    return format === 'text' ? input.fromText(decodeText(bytes)) : input.fromBinary(bytes);
  } catch (error) {
    throw toPgError(error).with({ where: `parameter $${index + 1}` });
  }
}

/** A statement in Trivium's SQL. */
export class EngineStatement implements Statement {
  private readonly source: StatementText;
  private preparation: Preparation | undefined;

  constructor(
    private readonly client: Client,
    text: string,
    private readonly declaredOids: readonly number[] = [],
  ) {
    this.source = { language: 'sql', text };
  }

  async describe(): Promise<Description> {
    const { statement, parameters } = await this.prepare();
    return { parameterOids: parameters.map(({ oid }) => oid), fields: statement.shape?.columns.map(fieldOf) };
  }

  async run({ args, fields, isBulk }: Call): Promise<Outcome> {
    const { client } = this;
    if (client.repeatableRead.isOn) this.admitRead(isBulk);
    let result: Result;
    try {
      if (args.length === 0) {
        result = await client.session.execute(this.source);
      } else {
        const isCurrent = this.preparation?.settings === client.session.settings;
        const { statement, parameters } = isCurrent && this.preparation ? this.preparation : await this.prepare();
        result = await statement.execute(
          args.map((argument, index) => valueOf(required(parameters[index]), argument, index)),
        );
      }
    } catch (error) {
      throw toPgError(error, this.source.text);
    }
    const { tag, warnings } = result;
    for (const warning of warnings) client.warn(warning);
    if (!LEAVES_SCHEMAS.has(tag)) client.catalog.expire();
    if (result.kind === 'count') return { tag, count: result.count };
    if (fields && !sameNames(fields, result.columns)) {
      await result.cursor.close();
      throw changedType();
    }
    return { tag, rows: rowsFrom(result.cursor, fields ?? result.columns.map(fieldOf)) };
  }

  private admitRead(isBulk = false): void {
    const { text } = this.source;
    const word = leadingWord(text) ?? '';
    const selects = word === 'TABLE' || (['SELECT', 'WITH', 'INSERT'].includes(word) && /\bFROM\b/i.test(text));
    if (selects || ['UPDATE', 'DELETE', 'MERGE'].includes(word)) this.client.repeatableRead.admit(selects && !isBulk);
  }

  private async prepare(): Promise<Preparation> {
    const { session } = this.client;
    const { settings } = session;
    const { timeZone } = settings;
    // What the client has been told of its parameters holds, whatever has changed since.
    const oids = this.preparation?.parameters.map(({ oid }) => oid) ?? this.declaredOids;
    const declared = this.declaredOids.map((oid) => pgTypeWithOid(oid)?.type);
    const statement = await session.prepare(this.source, declared).catch((error) => {
      throw toPgError(error, this.source.text);
    });
    const length = Math.max(statement.parameters.length, oids.length);
    const parameters = Array.from({ length }, (_, index): Parameter => {
      const found = statement.parameters[index]?.type ?? types.text;
      // Where nothing settles its type, PostgreSQL takes a parameter for text.
      const inferred = found.kind === 'any' ? types.text : found;
      const oid = oids[index] ?? 0;
      const pgType = pgTypeWithOid(oid);
      const isInferred = oid === 0 || oid === UNKNOWN_OID || (!declared[index] && pgType === pgTypeOf(inferred));
      if (isInferred) return { oid: pgTypeOf(inferred).oid, input: inputFor(inferred, timeZone) };
      return { oid, input: pgType ? inputOf(pgType, timeZone) : onlyText(inputFor(inferred, timeZone), oid) };
    });
    this.preparation = { statement, parameters, settings };
    return this.preparation;
  }
}

/** A type that Trivium lacks, such as inet, can still come as text. */
const onlyText = ({ fromText }: Input, oid: number): Input => ({
  fromText,
  fromBinary() {
    throw unsupported(`The binary form of the type with OID ${oid}`, 'Send it as text.');
  },
});
