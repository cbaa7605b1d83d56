import type { Capabilities, Plan } from '@trivium/algebra';
import type { Backend, SourceDescription } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { Semaphore, waitAtMost, withDeadline } from '@trivium/resources';
import { Cached } from './cached';
import { ContainerSchema } from './container-schema';
import type { SourceRecord } from './records';

/** How long a listing waits for one source before it shows it as unavailable. */
const PROBE_MILLIS = 5000;
const OVERDUE_MILLIS = 500;
/** Above the adapters' own time for connecting, whose error says more. */
const DESCRIBE_MILLIS = 15_000;
/** A source that takes longer no longer keeps the next from being asked. */
const PROBE_TURN_MILLIS = 250;

/** Each probe may open a connection, and many sources may be on one server. */
const probing = new Semaphore(8);

const LEAVES: ReadonlySet<Plan['kind']> = new Set(['scan', 'values', 'input', 'tableFunction']);

interface Probe {
  readonly outcome: Promise<SourceDescription>;
  /** Resolves with the outcome, or once that is overdue. */
  readonly due: Promise<void>;
}

/** A source in use: its back end, and what is cached of its schema. */
export class Source {
  private description: Cached<SourceDescription> | undefined;
  /** The last answer, however old. */
  private lastDescription: SourceDescription | undefined;
  private overdueProbe: Probe | undefined;
  private readonly containers = new Map<string, ContainerSchema>();

  constructor(
    readonly record: SourceRecord,
    readonly backend: Backend,
  ) {}

  get isReadOnly(): boolean {
    return /^(true|on)$/i.test(this.record.options['read_only'] ?? '');
  }

  get name(): string {
    return this.record.name;
  }

  /** As of its last answer, however old. */
  get knownContainers(): SourceDescription['containers'] | undefined {
    return this.lastDescription?.containers;
  }

  describe({ reload = false } = {}): Promise<SourceDescription> {
    if (reload || !this.description?.isFresh) this.description = new Cached(() => this.ask());
    return this.description.value;
  }

  /** Asks the source afresh, and gives up on one that does not answer. */
  probe(): Promise<SourceDescription> {
    return this.startProbe().outcome;
  }

  /** As `probe`, but for a source that is slow to answer it gives the last answer instead, if there is one. */
  async probeBriefly(): Promise<SourceDescription> {
    const { outcome, due } = this.startProbe();
    return Promise.race([outcome, due.then(() => this.lastDescription ?? outcome)]);
  }

  /** The option `pushdown 'off'` is for a source whose filters cannot be trusted: it then evaluates nothing. */
  async capabilities(): Promise<Capabilities> {
    const { capabilities } = await this.describe();
    if (this.record.options['pushdown'] !== 'off') return capabilities;
    const nodes = capabilities.nodes.filter((node) => LEAVES.has(node));
    return { ...capabilities, nodes, operators: {}, features: [], joins: undefined };
  }

  container(name: string): ContainerSchema {
    const container = this.containers.get(name) ?? new ContainerSchema(this.backend, name);
    this.containers.set(name, container);
    return container;
  }

  /** Has every description loaded again. What statements found out beyond the samples stays. */
  expire(): void {
    this.description?.expire();
    for (const container of this.containers.values()) container.expire();
  }

  /** As `expire`, and forgets those findings too. */
  reset(): void {
    this.expire();
    this.containers.clear();
  }

  /** While one is overdue, later callers share it, so a hung source makes each of them wait no second time. */
  private startProbe(): Probe {
    if (this.overdueProbe) return this.overdueProbe;
    const asked = probing.acquire().then(() => {
      const description = new Cached(() => this.ask());
      void waitAtMost(description.value, PROBE_TURN_MILLIS).then(() => probing.release());
      return description;
    });
    const outcome = asked.then(async (description) => {
      // Until it has answered, statements go by what is known.
      const answer = await withDeadline(description.value, PROBE_MILLIS, () => this.silence(PROBE_MILLIS));
      this.description = description;
      return answer;
    });
    const probe = { outcome, due: asked.then(() => waitAtMost(outcome, OVERDUE_MILLIS)) };
    void this.shareWhileOverdue(probe, asked);
    return probe;
  }

  private async shareWhileOverdue(probe: Probe, asked: Promise<Cached<SourceDescription>>): Promise<void> {
    await probe.due;
    this.overdueProbe ??= probe;
    await (await asked).value.catch(() => undefined);
    if (this.overdueProbe === probe) this.overdueProbe = undefined;
  }

  private async ask(): Promise<SourceDescription> {
    this.lastDescription = await withDeadline(this.backend.describe(), DESCRIBE_MILLIS, () =>
      this.silence(DESCRIBE_MILLIS),
    );
    return this.lastDescription;
  }

  private silence(millis: number): TriviumError {
    return new TriviumError('SOURCE_UNAVAILABLE', `No answer within ${millis} ms.`, { source: this.name });
  }
}
