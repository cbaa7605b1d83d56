import type { Catalog, Sources } from '@trivium/catalog';
import { TriviumError } from '@trivium/errors';

export interface MergingOptions {
  /** The source that gets the merges which are expected to hold more than `aboveBytes`. */
  readonly engine?: string;
  readonly aboveBytes: number;
  readonly ticketMillis: number;
}

export const LOCAL = 'local';
export const AUTO = 'auto';

/** It does not say whether there is a source of that name, which the user may have no right to know. */
export const notAnEngine = (name: string): TriviumError =>
  new TriviumError('UNKNOWN_OBJECT', `There is no merge engine "${name}".`, {
    hint: `The setting merge_engine takes '${LOCAL}', '${AUTO}', or the name of a source that runs merges.`,
  });

export interface Engines {
  readonly catalog: Catalog;
  readonly sources: Sources;
  readonly merging: MergingOptions;
}

/** The word `source` stands for the gateway's own engine, or else for the only one that there is. */
async function impliedEngine({ catalog, sources, merging }: Engines): Promise<string | undefined> {
  if (merging.engine !== undefined) return merging.engine;
  const names = catalog.state.sources.map(({ name }) => name);
  const answers = await Promise.allSettled(names.map(async (name) => sources.get(name).probeBriefly()));
  const [only, other] = names.filter((_, index) => {
    const answer = answers[index];
    return answer?.status === 'fulfilled' && answer.value.capabilities.merges;
  });
  return other === undefined ? only : undefined;
}

/** What `SET merge_engine` chooses. Undefined leaves it to the gateway. */
export async function chooseEngine(value: string, engines: Engines): Promise<string | undefined> {
  const { sources } = engines;
  const word = value.toLowerCase();
  if (word === LOCAL || word === AUTO) return word === LOCAL ? LOCAL : undefined;
  const named = sources.find(value) ?? sources.find(word);
  const source = named ?? (word === 'source' ? sources.find((await impliedEngine(engines)) ?? '') : undefined);
  if (!source || !(await source.describe()).capabilities.merges) throw notAnEngine(value);
  return source.name;
}
