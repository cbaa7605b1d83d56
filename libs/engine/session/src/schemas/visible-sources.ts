import type { NamespaceRef } from '@trivium/algebra';
import type { Source } from '@trivium/catalog';
import type { SourceInfo } from '@trivium/contracts';
import { messageOf } from '@trivium/errors';
import { INFORMATION_SCHEMA, SYSTEM } from '../access/rights';
import type { Connection } from '../connection';

/** Those in which the user has a privilege. That is known from the catalog, so one that is down stays in the list. */
export function visibleSources({ services: { sources }, rights }: Connection): SourceInfo[] {
  const { isAdministrator } = rights;
  const isGranted = (source: Source): boolean =>
    sources.knownNamespaces(source).some(({ name }) => rights.allowsSome(name));
  const readable = (source: Source): NamespaceRef[] =>
    sources
      .knownNamespaces(source)
      .filter(({ name }) => name !== INFORMATION_SCHEMA && rights.allowsSome(name, 'select'));
  return sources.all
    .filter((source) => isAdministrator || isGranted(source))
    .sort((a, b) => Number(a.name === SYSTEM) - Number(b.name === SYSTEM))
    .map((source) => ({
      name: source.name,
      type: source.record.type,
      address: isAdministrator ? source.record.address : undefined,
      namespaces: readable(source),
      async check() {
        const error = await source.probe().then(() => undefined, messageOf);
        return {
          isAvailable: error === undefined,
          error: isAdministrator ? error : undefined,
          namespaces: readable(source),
        };
      },
    }));
}
