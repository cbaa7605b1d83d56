import type { Capabilities, Plan } from '@trivium/algebra';
import type { Backend, SourceDescription } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { Cached } from './cached';
import { ContainerSchema } from './container-schema';
import type { SourceRecord } from './records';

/** How long a listing waits for one source before it shows it as unavailable. */
const PROBE_MILLIS = 5000;

const LEAVES: ReadonlySet<Plan['kind']> = new Set(['scan', 'values', 'input', 'tableFunction']);

/** A source in use: its back end, and what is cached of its schema. */
export class Source {
  private description: Cached<SourceDescription> | undefined;
  private readonly containers = new Map<string, ContainerSchema>();

  constructor(
    readonly record: SourceRecord,
    readonly backend: Backend,
  ) {}

  get name(): string {
    return this.record.name;
  }

  describe({ reload = false } = {}): Promise<SourceDescription> {
    if (reload || !this.description?.isFresh) this.description = new Cached(() => this.backend.describe());
    return this.description.value;
  }

  /** Asks the source afresh, and gives up on one that does not answer. */
  async probe(): Promise<SourceDescription> {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<never>((_, reject) => {
      const error = new TriviumError('SOURCE_UNAVAILABLE', `No answer within ${PROBE_MILLIS} ms.`, {
        source: this.name,
      });
      timer = setTimeout(reject, PROBE_MILLIS, error);
    });
    return Promise.race([this.describe({ reload: true }), silence]).finally(() => clearTimeout(timer));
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
}
