import type { SourceOptions } from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';

/** One kind of back end. A process serves any number of sources of that kind. */
export interface Adapter {
  /** What `CREATE SOURCE ... TYPE` names. */
  readonly type: string;
  /** Its back ends are given `repeated` fragments whole. Otherwise the SDK runs one set of parameters at a time. */
  readonly runsRepeatedWrites?: boolean;
  /** Checks the options; connecting can wait for the first call. Every client of a source shares its one Backend. */
  open(options: SourceOptions): Promise<Backend>;
}
