import { batchOf, types, type Vector } from '@trivium/values';
import type { Client } from '../client';
import { PgError, unsupported } from '../errors';
import { type Message, messagesIn } from '../protocol/framing';
import { Reader } from '../protocol/reader';
import { type Format, formatAt } from '../protocol/requests';
import { type Field, responses } from '../protocol/responses';
import { Writer } from '../protocol/writer';
import { cursorOver } from '../results/rows';
import type { Call, Description, Outcome, Statement } from './statement';

const codeOf = (format: Format): number => (format === 'text' ? 0 : 1);

function readFields(reader: Reader): Field[] {
  return reader.list(() => {
    const name = reader.string();
    // Its table and column.
    reader.bytes(6);
    const field = { name, typeOid: reader.uint32(), size: reader.int16(), modifier: reader.int32() };
    reader.int16();
    return field;
  });
}

function readError(reader: Reader): PgError {
  const texts = new Map<string, string>();
  for (let text = reader.string(); text !== ''; text = reader.string()) texts.set(text.charAt(0), text.slice(1));
  const message = texts.get('M') ?? '';
  // All that the asker is denied there is what setup.ts has taken away.
  const [, refused] = /^permission denied for (?:function|view) (\w+)$/.exec(message) ?? [];
  if (refused) return unsupported(`pg_catalog's ${refused}`);
  const position = Number(texts.get('P')) || undefined;
  return new PgError(texts.get('C') ?? '', message, { detail: texts.get('D'), hint: texts.get('H'), position });
}

/** A statement that reads only pg_catalog. Its arguments and cells pass between the client and PGlite as they are. */
export class CatalogStatement implements Statement {
  constructor(
    private readonly client: Client,
    private readonly text: string,
    private typeOids: readonly number[],
  ) {}

  async describe(): Promise<Description> {
    const { messages } = await this.ask((out) => out.message('D', () => out.string('S')));
    const [parameters] = bodiesOf(messages, responses.parameterDescription);
    const [fields] = bodiesOf(messages, responses.rowDescription);
    this.typeOids = parameters?.list(() => parameters.uint32()) ?? [];
    return { parameterOids: this.typeOids, fields: fields && readFields(fields) };
  }

  async run({ args, formats }: Call): Promise<Outcome> {
    const { messages, missing } = await this.ask((out) => {
      out.message('B', () => {
        out.text('\0\0');
        out.int16(args.length);
        for (const { format } of args) out.int16(codeOf(format));
        out.int16(args.length);
        for (const { bytes } of args) {
          out.int32(bytes?.length ?? -1);
          if (bytes) out.bytes(bytes);
        }
        out.int16(formats.length);
        for (const format of formats) out.int16(codeOf(format));
      });
      out.message('D', () => out.string('P'));
      // The unnamed portal, and all of its rows.
      out.message('E', () => out.text('\0\0\0\0\0'));
    });
    this.client.warnOfMissing(missing);
    const fields = bodiesOf(messages, responses.rowDescription).flatMap(readFields);
    const cells = bodiesOf(messages, responses.dataRow).map((row) => row.list(() => row.cell()));
    const cursor = cursorOver(
      batchOf(
        fields.map(() => types.binary),
        cells,
      ),
    );
    function writerFor(out: Writer, vector: Vector, column: number, format: Format): (row: number) => void {
      if (format !== formatAt(formats, column) || !('offsets' in vector))
        throw unsupported('Fetching rows of pg_catalog in another format than their cursor has');
      return (row) => out.bytes(vector.values, vector.offsets[row], vector.offsets[row + 1]);
    }
    return { tag: 'SELECT', rows: { fields, cursor, writerFor } };
  }

  private async ask(
    writeRequests: (out: Writer) => void,
  ): Promise<{ messages: Message[]; missing: readonly string[] }> {
    const { session, catalog, signal, statementMillis: millis } = this.client;
    this.client.checkUsable();
    const out = new Writer();
    out.message('P', () => {
      out.string('');
      out.string(this.text);
      out.int16(this.typeOids.length);
      for (const oid of this.typeOids) out.int32(oid);
    });
    writeRequests(out);
    out.message('S');
    const settings = Object.fromEntries(
      ['search_path', 'TimeZone', 'application_name'].map((name) => [name, session.showSetting(name)]),
    );
    const { bytes, missing } = await catalog.ask({ session, settings, signal, millis, messages: out.take() });
    const messages = [...messagesIn(bytes)];
    const [error] = bodiesOf(messages, responses.error);
    if (error) throw readError(error);
    return { messages, missing };
  }
}

const bodiesOf = (messages: readonly Message[], type: string): Reader[] =>
  messages.filter((message) => message.type === type).map(({ body }) => new Reader(body));
