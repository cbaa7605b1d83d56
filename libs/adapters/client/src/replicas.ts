import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { messageOf, required, TriviumError } from '@trivium/errors';
import { openLink } from './extension/link';
import { type Replica, routeTo, type SourceConnection } from './replica';

const RESOLVE_EVERY_MILLIS = 10_000;

/** The processes behind an address: one for each IP address that its name has. */
async function targetsOf(address: string): Promise<string[]> {
  if (address.startsWith('unix:')) return [address];
  const [, host, port] = /^\[?([\w.:-]+?)\]?:(\d{1,5})$/.exec(address) ?? [];
  if (!host || Number(port) > 65_535) {
    throw new TriviumError('INVALID_CONFIGURATION', `"${address}" is not an address of the form host:port.`);
  }
  if (isIP(host)) return [address];
  const found = await lookup(host, { all: true }).catch((error: unknown) => {
    throw new TriviumError('ADAPTER_UNAVAILABLE', `The adapter at ${address} cannot be found: ${messageOf(error)}`);
  });
  return found.map((each) => (each.family === 6 ? `[${each.address}]:${port}` : `${each.address}:${port}`));
}

/** Keeps a connection to each process that serves a source, and hands them out in turn. */
export class Replicas {
  private connected: { readonly target: string; readonly replica: Replica }[] = [];
  private readonly connecting = new Map<string, Promise<Replica>>();
  private turn = 0;
  private resolvedAt = 0;
  private isClosed = false;

  constructor(private readonly source: SourceConnection) {}

  next(): Replica | Promise<Replica> {
    if (this.isClosed) throw new TriviumError('SOURCE_UNAVAILABLE', 'The source was dropped or altered.');
    if (this.connected.some(({ replica }) => !replica.isOpen)) {
      this.connected = this.connected.filter(({ replica }) => replica.isOpen);
    }
    if (this.connected.length === 0) return this.connect();
    // Finds replicas that were added or restarted. Those that fail are tried again next time.
    if (Date.now() - this.resolvedAt > RESOLVE_EVERY_MILLIS) this.connect().catch(() => undefined);
    return required(this.connected[this.turn++ % this.connected.length]).replica;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.connected.splice(0).map(({ replica }) => replica.close()));
  }

  /** Gives the first replica that answers, and goes on connecting to the rest. */
  private async connect(): Promise<Replica> {
    this.resolvedAt = Date.now();
    const address = await this.source.address();
    const attempts = (await targetsOf(address)).map((target) => this.replicaAt(target, address));
    return Promise.any(attempts).catch(({ errors }: { errors: TriviumError[] }) => {
      // A refusal says more than the silence of another of the name's addresses.
      throw errors.find(({ code }) => code !== 'ADAPTER_UNAVAILABLE') ?? required(errors[0]);
    });
  }

  private async replicaAt(target: string, address: string): Promise<Replica> {
    const known = this.connected.find((each) => each.target === target && each.replica.isOpen);
    if (known) return known.replica;
    const attempt =
      this.connecting.get(target) ?? this.open(target, address).finally(() => this.connecting.delete(target));
    this.connecting.set(target, attempt);
    return attempt;
  }

  private async open(target: string, address: string): Promise<Replica> {
    const route = routeTo(target, address, this.source);
    const link = this.source.stockOnly ? undefined : await openLink(route, this.source);
    const replica = link ?? (await (await import('./das/stock-server')).openStockServer(route, this.source));
    if (this.isClosed) await replica.close();
    else this.connected.push({ target, replica });
    return replica;
  }
}
