import { setTimeout as sleep } from 'node:timers/promises';
import type { Engine, StatementReport } from '@trivium/session';
import { log } from '@trivium/telemetry';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Route } from './http';

const CATALOG_WAIT_MILLIS = 1000;
const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600];

/** Keeps the metrics and the slow-query log of an engine, and gives the route that serves the metrics. */
export function monitor(engine: Engine, slowQueryMillis: number): Route {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const statements = new Counter({
    name: 'trivium_statements_total',
    help: 'Statements that have ended, by "ok" or their error code.',
    labelNames: ['language', 'outcome'],
    registers,
  });
  const seconds = new Histogram({
    name: 'trivium_statement_duration_seconds',
    help: 'From the start of a statement to its last row.',
    labelNames: ['language'],
    buckets: SECONDS,
    registers,
  });
  const gauges = {
    connections: 'Open sessions.',
    queries: 'Statements that are running or streaming.',
    transactions: 'Open transactions.',
  };
  for (const key of ['connections', 'queries', 'transactions'] as const) {
    const gauge: Gauge = new Gauge({
      name: `trivium_${key}`,
      help: gauges[key],
      registers,
      collect: () => gauge.set(engine.load[key]),
    });
  }

  const oldestRefresh = new Gauge({
    name: 'trivium_materialized_view_oldest_refresh_age_seconds',
    help: 'How long ago the materialized view that is longest unrefreshed was refreshed.',
    registers,
  });
  const failingViews = new Gauge({
    name: 'trivium_materialized_views_failing',
    help: 'Materialized views whose last refresh failed.',
    registers,
  });

  engine.onStatement((report: StatementReport) => {
    const { language, outcome, milliseconds, user, text, traceId } = report;
    statements.inc({ language, outcome });
    seconds.observe({ language }, milliseconds / 1000);
    const isSlow = milliseconds >= slowQueryMillis;
    if (!isSlow && !log.isLevelEnabled('debug')) return;
    const entry = {
      trace_id: traceId,
      user,
      language,
      outcome,
      milliseconds: Math.round(milliseconds),
      statement: text,
    };
    if (isSlow) log.warn(entry, 'Slow statement');
    else log.debug(entry, 'Statement');
  });

  async function measureViews(): Promise<void> {
    const health = await engine.viewHealth();
    failingViews.set(health.failing);
    oldestRefresh.set(health.oldestRefresh === undefined ? 0 : (Date.now() - health.oldestRefresh) / 1000);
  }

  return async (_, response) => {
    // The other metrics are most wanted when the catalog is down or slow.
    await Promise.race([measureViews().catch(() => undefined), sleep(CATALOG_WAIT_MILLIS)]);
    response.writeHead(200, { 'content-type': registry.contentType }).end(await registry.metrics());
  };
}
