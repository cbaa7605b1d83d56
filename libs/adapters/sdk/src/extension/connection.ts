import type { ServerDuplexStream } from '@grpc/grpc-js';
import { MAX_PREPARED_FRAGMENTS, Outbox, redactorFor, toFailure } from '@trivium/adapter-protocol';
import { deserialize, type Fragment, serialize } from '@trivium/algebra';
import type { Backend, FragmentRunner, Parts, Recovery, SourceDescription } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import type { Cut, Execute, Open, Request, Requests, Response, Responses } from '@trivium/protocol/adapter';
import type { Lease, OpenSources } from '../open-sources';
import { repeating } from '../repeated-writes';
import { Execution } from './execution';
import type { Turns } from './turns';
import { Transactions } from './transactions';

type Notice = 'input' | 'credit' | 'cancel' | 'release';
type Question = Exclude<Request['body'], { $case: Notice }>;

const protocolError = (message: string): TriviumError => new TriviumError('PROTOCOL_ERROR', message);

/** One client's kept stream. When it drops, its work is cancelled and its transactions are rolled back. */
export class Connection {
  /** Resolves once all that the stream held has been let go. */
  readonly closed: Promise<void>;
  private readonly outbox: Outbox<Response>;
  private readonly fragments = new Map<number, Fragment>();
  private readonly executions = new Map<number, Execution>();
  /** By the call that cut them. */
  private readonly parts = new Map<number, Parts>();
  private readonly transactions = new Transactions();
  private readonly unanswered = new Set<Promise<void>>();
  private lease?: Lease;
  private redact = redactorFor({});
  private isDraining = false;

  constructor(
    private readonly stream: ServerDuplexStream<Requests, Responses>,
    private readonly sources: OpenSources,
    private readonly turns: Turns,
  ) {
    this.outbox = new Outbox((responses, sent) => stream.write({ responses }, sent));
    stream.on('data', ({ requests }: Requests) => requests.forEach((request) => this.receive(request)));
    const dropped = new Promise((resolve) => {
      for (const event of ['end', 'close', 'cancelled', 'error']) stream.on(event, resolve);
    });
    this.closed = dropped.then(() => this.letGo());
  }

  /** Ends the stream as soon as nothing is running on it. */
  drain(): Promise<void> {
    this.isDraining = true;
    void this.endIfIdle();
    return this.closed;
  }

  private async endIfIdle(): Promise<void> {
    await this.outbox.drained();
    if (this.unanswered.size + this.executions.size + this.transactions.size + this.parts.size > 0) return;
    this.outbox.close();
    this.stream.removeAllListeners('data').end();
  }

  private async letGo(): Promise<void> {
    this.outbox.close();
    this.stream.removeAllListeners('data').end();
    for (const execution of this.executions.values()) execution.cancel();
    // Twice: a transaction may hold a lock that another call waits for, and a `begin` may still be on its way.
    await Promise.all([this.transactions.rollBackAll(), ...this.unanswered]);
    await this.transactions.rollBackAll();
    for (const parts of this.parts.values()) parts.release();
    await this.lease?.release();
  }

  private receive({ call, body, commitId }: Request): void {
    switch (body?.$case) {
      case 'input':
        return this.executionOf(call).addInput(body.value);
      case 'credit':
        return this.executions.get(call)?.addCredit(body.value);
      case 'cancel':
        this.releaseParts(call);
        if (this.executions.get(call)?.hasStarted) this.executions.get(call)?.cancel();
        else this.executions.delete(call);
        return;
      case 'release':
        this.fragments.delete(body.value);
        return;
      default: {
        const answered: Promise<void> = this.answer(call, body, commitId).then(
          (answer) => this.reply(answered, call, { $case: 'done', value: answer ? serialize(answer) : '' }),
          (error) => this.reply(answered, call, { $case: 'error', value: toFailure(this.redact(error)) }),
        );
        this.unanswered.add(answered);
      }
    }
  }

  private reply(answered: Promise<void>, call: number, body: Response['body']): void {
    this.outbox.post({ call, body });
    this.unanswered.delete(answered);
    this.executions.delete(call);
    if (this.isDraining) void this.endIfIdle();
  }

  private async answer(call: number, question: Question, commitId?: string): Promise<object | void> {
    switch (question?.$case) {
      case 'open':
        return this.open(question.value);
      case 'describe':
        return this.describe();
      case 'listEntities':
        return { entities: await this.backend.listEntities(question.value.container) };
      case 'describeEntity': {
        const { container, entity, wantedFields } = question.value;
        return { entity: await this.backend.describeEntity(container, entity, wantedFields) };
      }
      case 'describeQuery':
        if (!this.backend.describeQuery) throw notSupported('A native query');
        return { fields: await this.backend.describeQuery(question.value) };
      case 'listFunctions':
        return { functions: (await this.backend.listFunctions?.(question.value.container)) ?? [] };
      case 'execute':
        return this.execute(this.executionOf(call), question.value);
      case 'explain': {
        const request = this.executionOf(call).requestFor(this.fragmentOf(question.value), question.value);
        return { text: await this.backend.explain(request) };
      }
      case 'cut':
        return { names: await this.cut(call, question.value) };
      case 'begin':
        return this.transactions.begin(call, this.backend, commitId);
      case 'step':
        return this.transactions.step(question.value);
      case 'listPrepared':
        return { ids: (await this.backend.recovery?.listPrepared(question.value)) ?? [] };
      case 'finishPrepared':
        return this.recovery.finishPrepared(question.value.id, question.value.commit ? 'committed' : 'aborted');
      case 'settleMarker':
        return { outcome: await this.recovery.settleMarker(question.value) };
      case 'forgetMarkers':
        return this.recovery.forgetMarkers(question.value.ids);
      case undefined:
        throw notSupported('That kind of request');
    }
  }

  private async open({ sourceId, type, options }: Open): Promise<void> {
    if (this.lease || this.unanswered.size > 0) throw protocolError('Only the first call may open a source.');
    const settings = Object.fromEntries(options);
    this.redact = redactorFor(settings);
    this.lease = await this.sources.lease(sourceId, type, settings);
  }

  private async describe(): Promise<SourceDescription> {
    const { capabilities, ...description } = await this.backend.describe();
    const transactions = capabilities.transactions && { ...capabilities.transactions, repeatedWrites: true };
    return { ...description, capabilities: { ...capabilities, transactions } };
  }

  private get backend(): Backend {
    if (!this.lease) throw protocolError('No source is open on this stream.');
    return this.lease.backend;
  }

  private get recovery(): Recovery {
    if (!this.backend.recovery) throw notSupported('Recovering a transaction on this source');
    return this.backend.recovery;
  }

  private execute(execution: Execution, message: Execute): Promise<void> {
    execution.hasStarted = true;
    const request = execution.requestFor(this.fragmentOf(message), message);
    const run = (runner: FragmentRunner): Promise<void> =>
      execution.run(this.sources.adapter.runsRepeatedWrites ? runner : repeating(runner), request, message);
    return message.transaction === 0 ? run(this.backend) : this.transactions.run(message.transaction, run);
  }

  private async cut(call: number, { request, count }: Cut): Promise<readonly string[]> {
    if (!request) throw protocolError('There is no fragment to cut.');
    const parts = await this.backend.cut?.(this.executionOf(call).requestFor(this.fragmentOf(request), request), count);
    if (!parts || parts.names.length === 0) return [];
    this.parts.set(call, parts);
    return parts.names;
  }

  private releaseParts(call: number): void {
    this.parts.get(call)?.release();
    if (this.parts.delete(call) && this.isDraining) void this.endIfIdle();
  }

  private executionOf(call: number): Execution {
    const execution = this.executions.get(call) ?? new Execution(call, this.outbox, this.turns);
    this.executions.set(call, execution);
    return execution;
  }

  /** Every run of a prepared fragment gets the same object, by which a Backend finds what it compiled. */
  private fragmentOf({ fragmentId, fragment: text }: Execute): Fragment {
    const fragment = text ? deserialize<Fragment>(text, 'kind') : this.fragments.get(fragmentId);
    if (!fragment) throw protocolError(`The fragment ${fragmentId} is not prepared.`);
    if (!text || fragmentId === 0) return fragment;
    if (this.fragments.size > MAX_PREPARED_FRAGMENTS) throw protocolError('Too many fragments are prepared.');
    this.fragments.set(fragmentId, fragment);
    return fragment;
  }
}
