import type { Source, SurveyEvent } from '@trivium/console-door/api';
import { useMemo, useState } from 'preact/hooks';
import type { Runner } from '../running/runner';
import { useVersion } from '../version';
import type { Gateway } from './gateway';
import { usePolling } from './polling';
import { NoAnswer } from './transport';

const STATUS_MILLIS = 3000;
const SILENCE_MILLIS = 15_000;
const SURVEY_MILLIS = 30_000;

export interface Health {
  readonly isReachable: boolean;
  readonly isAdministrator: boolean;
  /** Absent until the gateway has listed them. */
  readonly sources?: readonly Source[];
  /** Changes when what the sources hold should be read again. */
  readonly version: number;
  readonly refresh: () => void;
}

export const namespacesOf = (sources: readonly Source[] = []): string[] =>
  sources.flatMap(({ namespaces }) => namespaces.map(({ name }) => name));

/** A source keeps its last state while it is being asked again. */
function after(event: SurveyEvent, sources: readonly Source[] = []): readonly Source[] {
  if (event.kind === 'checked') return sources.map((each) => (each.name === event.source.name ? event.source : each));
  const earlier = new Map(sources.map((source) => [source.name, source]));
  return event.sources.map((source) => ({ ...earlier.get(source.name), ...source }));
}

/** Watches the gateway and its sources, which also keeps both connections from expiring. */
export function useHealth(gateway: Gateway, runner: Runner): Health {
  const [isReachable, setReachable] = useState(true);
  const [isAdministrator, setAdministrator] = useState(gateway.welcome.isAdministrator);
  const [sources, setSources] = useState<readonly Source[]>();
  const [version, refresh] = useVersion();

  async function checkGateway(): Promise<void> {
    const signal = AbortSignal.timeout(SILENCE_MILLIS);
    try {
      await runner.checkStatus(signal);
      setAdministrator((await gateway.catalog.call('status', {}, signal)).isAdministrator);
      setReachable(true);
    } catch (error) {
      setReachable(!(error instanceof NoAnswer));
    }
  }

  // If this fails, so does the check of the gateway, which says so.
  const survey = (signal: AbortSignal): Promise<void> =>
    gateway.catalog
      .stream('survey', {}, (event) => setSources((known) => after(event, known)), signal)
      .catch(() => undefined);

  usePolling(checkGateway, STATUS_MILLIS, [gateway]);
  usePolling(survey, SURVEY_MILLIS, [gateway, version, isReachable]);
  return useMemo(
    () => ({ isReachable, isAdministrator, sources, version, refresh }),
    [isReachable, isAdministrator, sources, version],
  );
}
