import type { Entity, Query, Source } from '@trivium/console-door/api';
import { messageOf } from '@trivium/errors';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { colourOfSource } from '../colours';
import { Disclosure } from '../disclosure';
import type { Gateway } from '../gateway';
import { sampleQuery } from './sample-query';

/** With more namespaces than this, each is read only when it is opened. */
const MAX_OPEN_NAMESPACES = 6;

interface Props {
  readonly gateway: Gateway;
  /** A new list makes the open branches load again. */
  readonly sources: readonly Source[];
  readonly onRun: (query: Query) => void;
}

interface ListProps<Item> {
  readonly load: () => Promise<readonly Item[]>;
  readonly version: unknown;
  readonly children: (item: Item) => VNode;
}

function LoadedList<Item>({ load, version, children }: ListProps<Item>): VNode {
  const [state, setState] = useState<readonly Item[] | string>('Loading…');
  useEffect(() => void load().then(setState, (error) => setState(messageOf(error))), [version]);
  if (typeof state === 'string') return <div class="leaf muted">{state}</div>;
  return state.length === 0 ? <div class="leaf muted">Empty</div> : <>{state.map(children)}</>;
}

const line = (name: string, note: string): VNode => (
  <>
    <span class="name">{name}</span>
    <small>{note}</small>
  </>
);

function EntityBranch(props: Props & { readonly namespace: string; readonly entity: Entity }): VNode {
  const { gateway, sources, onRun, namespace, entity } = props;
  return (
    <div class="entity">
      <Disclosure summary={line(entity.name, entity.kind)}>
        {() => (
          <LoadedList load={() => gateway.call('columns', { namespace, entity: entity.name })} version={sources}>
            {({ name, type }) => (
              <div key={name} class="leaf">
                {line(name, type.toLowerCase())}
              </div>
            )}
          </LoadedList>
        )}
      </Disclosure>
      <button aria-label={`Show ${entity.name}`} onClick={() => onRun(sampleQuery(namespace, entity))}>
        Show
      </button>
    </div>
  );
}

export function Catalog(props: Props): VNode {
  const { gateway, sources } = props;
  const startsOpen = sources.flatMap(({ namespaces }) => namespaces).length <= MAX_OPEN_NAMESPACES;
  return (
    <nav class="catalog tree" aria-label="Catalog">
      {sources.map(({ name, type, isAvailable, error, namespaces }) => (
        <section key={name} style={{ '--colour': colourOfSource(name) }}>
          <h2>
            <span class="chip">{name}</span>
            <small>{type}</small>
            <span class={isAvailable ? 'health good' : 'health bad'}>{isAvailable ? 'up' : 'down'}</span>
          </h2>
          {error && <p class="bad">{error}</p>}
          {namespaces.map(({ name: namespace, model }) => (
            <Disclosure key={namespace} summary={line(namespace, model)} startsOpen={startsOpen && isAvailable}>
              {() => (
                <LoadedList load={() => gateway.call('entities', { namespace })} version={sources}>
                  {(entity) => <EntityBranch key={entity.name} {...props} namespace={namespace} entity={entity} />}
                </LoadedList>
              )}
            </Disclosure>
          ))}
        </section>
      ))}
    </nav>
  );
}
