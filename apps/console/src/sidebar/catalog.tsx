import type { Entity, Query, Source } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { colourOfSource } from '../colours';
import { Disclosure } from '../controls/disclosure';
import type { Gateway } from '../gateway/gateway';
import { type Health, namespacesOf } from '../gateway/health';
import { LoadedList } from './loaded-list';
import { sampleQuery } from './sample-query';
import { SourceState } from './source-state';

/** With more namespaces than this, each is read only when it is opened. */
const MAX_OPEN_NAMESPACES = 8;
const SYSTEM = 'system';

interface Props {
  readonly gateway: Gateway;
  readonly health: Health;
  readonly onRun: (query: Query) => void;
}

interface BranchProps extends Props {
  readonly source: Source;
  readonly namespace: string;
}

const line = (name: string, note: string): VNode => (
  <>
    <span class="name" title={name}>
      {name}
    </span>
    <small>{note}</small>
  </>
);

function EntityBranch({ gateway, health, onRun, source, namespace, entity }: BranchProps & { entity: Entity }): VNode {
  return (
    <div class="entity">
      <Disclosure summary={line(entity.name, entity.kind)}>
        {() => (
          <LoadedList
            source={source.name}
            load={(signal) => gateway.catalog.call('columns', { namespace, entity: entity.name }, signal)}
            version={health.version}
            whenEmpty="No fields"
          >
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

function Entities(props: BranchProps): VNode {
  const { gateway, health, source, namespace } = props;
  if (!source.isAvailable)
    return <div class="leaf muted">{source.isAvailable === false ? 'The source is down' : 'Loading…'}</div>;
  return (
    <LoadedList
      source={source.name}
      load={(signal) => gateway.catalog.call('entities', { namespace }, signal)}
      version={`${health.version} ${health.isReachable}`}
      whenEmpty="Empty"
    >
      {(entity) => <EntityBranch key={entity.name} {...props} entity={entity} />}
    </LoadedList>
  );
}

export function Catalog(props: Props): VNode {
  const { sources, isReachable } = props.health;
  const namespaceCount = namespacesOf(sources).length;
  const hasNoData = sources?.every(({ name, namespaces }) => name === SYSTEM || namespaces.length === 0);
  return (
    <nav class="catalog tree" aria-label="Catalog">
      {hasNoData && <p class="muted">You may not read any data yet. Ask an administrator for a grant.</p>}
      {sources?.map((source) => (
        <section key={source.name} aria-label={source.name} style={{ '--colour': colourOfSource(source.name) }}>
          <h2>
            <span class="chip" title={source.name}>
              {source.name}
            </span>
            {source.name !== SYSTEM && <small>{source.type}</small>}
            <SourceState source={source} isReachable={isReachable} />
          </h2>
          {source.error && <p class="bad">{source.error}</p>}
          {source.namespaces.map(({ name, model }) => (
            <Disclosure
              key={name}
              summary={line(name, source.isAvailable ? model : '')}
              startsOpen={namespaceCount <= MAX_OPEN_NAMESPACES && name !== SYSTEM}
            >
              {() => <Entities {...props} source={source} namespace={name} />}
            </Disclosure>
          ))}
        </section>
      ))}
    </nav>
  );
}
