import { tags } from '@trivium/prism-wire';
import type { PreparedStatementSignature } from '@trivium/protocol/prism';
import { type Channel, decodeAnswer, fieldOf } from './channel';
import { clientError } from './error';
import { FrameDecoder } from './frames';
import { FIRST_PAGE_ROWS, inBackground, type OpenResult, pagesOf, type PagingOptions, readAll } from './paging';
import { encodeExecute, isPositional, type Parameter, type Parameters } from './parameters';
import type { Result } from './result';

/** It has one result at a time: a run waits for the one before it to be read to its end, or left. */
export class PreparedStatement {
  /** With the types that the server inferred. */
  readonly parameters: readonly { readonly name: string | undefined; readonly type: string }[];
  private readonly statementId: number;
  private readonly decoder: FrameDecoder;
  private lastRun: Promise<void> = Promise.resolve();

  constructor(
    private readonly channel: Channel,
    signature: PreparedStatementSignature,
  ) {
    this.statementId = signature.statementId;
    this.parameters = signature.parameterMetas.map((meta) => ({ name: meta.parameterName, type: meta.typeName }));
    this.decoder = new FrameDecoder(channel.dialect);
  }

  async execute(parameters: Parameters = [], options: PagingOptions = {}): Promise<Result> {
    return readAll(this.channel, await this.open(parameters, options), options);
  }

  async *stream(parameters: Parameters = [], options: PagingOptions = {}): AsyncGenerator<Result, void> {
    yield* pagesOf(this.channel, await this.open(parameters, options), options);
  }

  /** Runs a write once for each list of parameters, all or nothing. Gives the rows changed in all. */
  async batch(lists: readonly (readonly Parameter[])[]): Promise<number> {
    if (!lists.every(isPositional)) throw clientError('INVALID_ARGUMENT', 'A batch takes parameters by position.');
    const body = encodeExecute(this.channel.dialect, this.statementId, lists);
    const response = await this.channel.sendEncoded(tags.request.executeIndexedBatch, body);
    return Number(decodeAnswer(response, 'statementBatchResponse').value.scalars[0] ?? 0n);
  }

  async close(): Promise<void> {
    await this.channel.send({ $case: 'closeStatementRequest', value: { statementId: this.statementId } });
  }

  private async open(parameters: Parameters, { fetchSize = FIRST_PAGE_ROWS }: PagingOptions): Promise<OpenResult> {
    const { channel, statementId, decoder } = this;
    const body = encodeExecute(channel.dialect, statementId, [parameters], fetchSize);
    const tag = isPositional(parameters) ? tags.request.executeIndexed : tags.request.executeNamed;
    const endTurn = await this.takeTurn();
    const release = (isFinished: boolean): void => {
      if (!isFinished) inBackground(channel.send({ $case: 'closeResultRequest', value: { statementId } }));
      endTurn();
    };
    try {
      const first = decoder.statementResult(
        fieldOf(await channel.sendEncoded(tag, body), tags.response.statementResult),
      );
      return { statementId, first, decoder, release };
    } catch (error) {
      endTurn();
      throw error;
    }
  }

  /** Gives the function that ends the turn. */
  private takeTurn(): Promise<() => void> {
    const before = this.lastRun;
    return new Promise((granted) => {
      this.lastRun = new Promise((endTurn) => void before.then(() => granted(endTurn)));
    });
  }
}
