import type { Client } from './client';
import { PgError, protocolViolation, sqlStates, toPgError, unsupported } from './errors';
import { Hangup, SEND_BYTES } from './protocol/channel';
import {
  checkFormatCount,
  decodeRequest,
  type Format,
  isRequestType,
  type Request,
  type Target,
} from './protocol/requests';
import { responses, writeParameterDescription, writeReport, writeRowDescription } from './protocol/responses';
import type { Writer } from './protocol/writer';
import { ReportedSettings } from './reported-settings';
import { lengthPrefixed, sendRows } from './results/send-rows';
import type { Portal } from './statements/portals';
import { routerFor } from './statements/route';
import { type Call, commandTag, type Outcome, type Router, type Statement } from './statements/statement';

type Of<Kind extends Request['kind']> = Request & { kind: Kind };

const statusLetters = { idle: 'I', open: 'T', aborted: 'E' } as const;

/** The simple and the extended query protocol, for a client that has logged in. */
export class Conversation {
  private readonly out: Writer;
  private readonly route: Router;
  private readonly reported: ReportedSettings;
  /** After an error in the extended protocol, every message up to Sync is dropped. */
  private isSkipping = false;
  /** A portal whose Describe is answered once it has run, when its columns are certain. */
  private describing: Portal | undefined;

  constructor(private readonly client: Client) {
    this.out = client.channel.out;
    this.route = routerFor(client);
    this.reported = new ReportedSettings(client.session);
  }

  /** Returns when the client says goodbye. */
  async serve(): Promise<void> {
    const { channel, limits } = this.client;
    await this.ready('commit');
    for (;;) {
      this.client.isBusy = false;
      const message = await channel.receive(limits.messageBytes);
      if (!isRequestType(message.type))
        throw protocolViolation(`There is no message of type ${message.type.charCodeAt(0)}.`);
      if (message.type === 'X') return;
      if (this.isSkipping && message.type !== 'S') continue;
      this.client.beginRequest();
      try {
        await this.answer(decodeRequest(message));
      } catch (error) {
        this.report(error);
        if ('QSF'.includes(message.type)) await this.ready('rollback');
        else await this.skipToSync();
      }
      if (this.out.size >= SEND_BYTES) await channel.flush();
    }
  }

  private async answer(request: Request): Promise<void> {
    if (request.kind !== 'execute' || this.client.portals.find(request.portal) !== this.describing)
      this.describeWaiting();
    switch (request.kind) {
      case 'query':
        await this.query(request.text);
        return this.ready('commit');
      case 'parse':
        return this.parse(request);
      case 'bind':
        return this.bind(request);
      case 'describe':
        return this.describe(request.target);
      case 'execute':
        return this.execute(request);
      case 'close':
        return this.close(request.target);
      case 'sync':
        return this.ready(this.isSkipping ? 'rollback' : 'commit');
      case 'flush':
        return this.client.channel.flush();
      case 'functionCall':
        throw unsupported('The fast-path call of a function');
      // What is left of a COPY that has failed.
      case 'copyData':
      case 'copyDone':
      case 'copyFail':
      case 'terminate':
        return undefined;
    }
  }

  private async query(text: string): Promise<void> {
    const { session, transaction, portals, prepared, signal } = this.client;
    prepared.remove('');
    await portals.close('');
    const parts = await session.split({ language: 'sql', text });
    for (const [index, { start, end }] of parts.entries()) {
      let outcome: Outcome | undefined;
      try {
        signal.throwIfAborted();
        if (parts.length > 1) await transaction.begin();
        outcome = await this.run(await this.route(text.slice(start, end), []), { args: [], formats: [] });
        const formats = outcome.formats ?? [];
        if (outcome.rows) writeRowDescription(this.out, outcome.rows.fields, formats);
        const count = await this.sendRows(outcome, formats, Infinity);
        // A commit that fails must not come after the word that the last statement succeeded.
        if (index === parts.length - 1) await transaction.end('commit');
        this.complete(outcome, count);
      } catch (error) {
        await outcome?.rows?.cursor.close();
        throw error instanceof PgError ? error.after(text.slice(0, start)) : error;
      }
    }
  }

  private async parse({ name, text, typeOids }: Of<'parse'>): Promise<void> {
    const { session, prepared } = this.client;
    if ((await session.split({ language: 'sql', text })).length > 1)
      throw new PgError(sqlStates.syntaxError, 'A prepared statement cannot hold several statements.');
    await prepared.add(name, text, await this.route(text, typeOids));
    this.out.message(responses.parseComplete);
  }

  private async bind({ portal, statement, args, formats }: Of<'bind'>): Promise<void> {
    const { portals } = this.client;
    const prepared = this.client.prepared.get(statement);
    const expected = prepared.parameterOids.length;
    if (args.length !== expected)
      throw protocolViolation(`The statement takes ${expected} parameters, and Bind gives ${args.length}.`);
    if (prepared.fields) checkFormatCount(formats, prepared.fields.length);
    await portals.makeRoom(portal);
    portals.add(portal, { prepared, call: { args, formats } });
    this.out.message(responses.bindComplete);
  }

  private describe({ of, name }: Target): void {
    if (of === 'portal') {
      this.describing = this.client.portals.get(name);
      return;
    }
    const { parameterOids, fields } = this.client.prepared.get(name);
    writeParameterDescription(this.out, parameterOids);
    writeRowDescription(this.out, fields, []);
  }

  private describeWaiting(): void {
    const portal = this.describing;
    this.describing = undefined;
    if (portal)
      writeRowDescription(this.out, portal.outcome?.rows?.fields ?? portal.prepared.fields, portal.call.formats);
  }

  private async execute({ portal: name, maxRows }: Of<'execute'>): Promise<void> {
    const { channel, transaction, portals } = this.client;
    const portal = portals.get(name);
    const { prepared, call } = portal;
    // COPY writes its own messages as it runs, and those must come after the description.
    if (!prepared.fields && !/^\s*fetch\b/i.test(prepared.text)) this.describeWaiting();
    if (portal.outcome) {
      this.client.checkUsable();
    } else {
      if ((await channel.peekType()) !== 'S') await transaction.begin();
      portal.outcome = await this.run(
        prepared.statement,
        this.describing ? call : { ...call, fields: prepared.fields },
      );
      if (this.describing) prepared.fields = portal.outcome.rows?.fields;
    }
    this.describeWaiting();
    const count = await this.sendRows(portal.outcome, call.formats, maxRows);
    if (portal.outcome.rows && count === maxRows) this.out.message(responses.portalSuspended);
    else this.complete(portal.outcome, count);
  }

  private async close({ of, name }: Target): Promise<void> {
    if (of === 'portal') await this.client.portals.close(name);
    else this.client.prepared.remove(name);
    this.out.message(responses.closeComplete);
  }

  private async run(statement: Statement, call: Call): Promise<Outcome> {
    const { transaction, session } = this.client;
    const outcome = await statement.run(call);
    const { tag } = outcome;
    if (tag === 'BEGIN' || tag === 'START TRANSACTION') await transaction.handOver();
    // ROLLBACK TO has the same tag, and leaves the transaction open.
    if ((tag === 'COMMIT' || tag === 'ROLLBACK') && session.transactionStatus === 'idle')
      await this.client.endTransaction(tag === 'COMMIT' ? 'commit' : 'rollback');
    return outcome;
  }

  private async sendRows(
    { rows, count }: Outcome,
    formats: readonly Format[],
    limit: number,
  ): Promise<number | bigint | undefined> {
    const { channel, signal } = this.client;
    return rows ? sendRows(channel, rows, lengthPrefixed(this.out, rows, formats), limit, signal) : count;
  }

  private complete({ tag }: Outcome, count: number | bigint | undefined): void {
    if (tag === '') this.out.message(responses.emptyQuery);
    else this.out.message(responses.commandComplete, () => this.out.string(commandTag(tag, count)));
  }

  private report(error: unknown): void {
    if (error instanceof Hangup) throw error;
    this.describing = undefined;
    this.client.session.abort();
    writeReport(this.out, 'ERROR', toPgError(error));
  }

  /** The client may be waiting for this very error before it sends Sync. */
  private skipToSync(): Promise<void> {
    this.isSkipping = true;
    return this.client.channel.flush();
  }

  /** Ends the implicit transaction, and says that the next query may come. */
  private async ready(how: 'commit' | 'rollback'): Promise<void> {
    const { session, transaction, channel } = this.client;
    this.isSkipping = false;
    await transaction.end(how).catch((error) => this.report(error));
    if (session.transactionStatus === 'idle') await this.client.endTransaction(how);
    this.reported.writeChanges(this.out);
    this.out.message(responses.readyForQuery, () => this.out.text(statusLetters[session.transactionStatus]));
    await channel.flush();
  }
}
