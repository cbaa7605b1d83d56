import { inspect, isDeepStrictEqual } from 'node:util';
import { type PrismClient, PrismError } from '@trivium/prism-client';
import type { Value } from '@trivium/values';
import { matches, pairsOff, parseCell, toParameter } from './cells';
import { namedGraph, type Scenario, type Step } from './scenarios';

type Outcome = Awaited<ReturnType<PrismClient['cypher']>> | PrismError;
type Snapshot = Record<'nodes' | 'relationships' | 'labels' | 'properties', Set<string>>;

const show = (value: unknown) => inspect(value, { depth: 6, breakLength: Infinity }).slice(0, 600);

export interface TckOptions {
  /** Whether an error must name the TCK's detail as well as its kind. Neo4j's own errors have only a kind. */
  readonly details: boolean;
}

/** Runs scenarios through a client of API 1.x, whose namespace is a graph. */
export class TckRunner {
  private isEmpty = false;

  constructor(
    private readonly client: PrismClient,
    private readonly options: TckOptions,
  ) {}

  /** Gives the reason for each scenario that fails, by id. */
  async runAll(scenarios: readonly Scenario[]): Promise<Map<string, string>> {
    const failures = new Map<string, string>();
    for (const scenario of scenarios)
      await this.run(scenario).catch((error) => failures.set(scenario.id, error.message));
    return failures;
  }

  private async run({ steps }: Scenario): Promise<void> {
    if (!this.isEmpty) await this.client.cypher('MATCH (n) DETACH DELETE n');
    this.isEmpty = true;
    let parameters = new Map<string, Value>();
    let outcome: Outcome | undefined;
    let effects: Record<string, number> = {};

    for (const step of steps) {
      const { text, query, table } = step;
      const graph = /^the (.+) graph$/.exec(text)?.[1];
      if (graph || text.includes('having executed')) {
        this.isEmpty = false;
        await this.client.cypher(query ?? namedGraph(graph!));
      } else if (text.startsWith('parameters are')) {
        parameters = new Map(table.map(([name, cell]) => [name!, toParameter(parseCell(cell!))]));
      } else if (text.startsWith('executing')) {
        const before = await this.snapshot();
        this.isEmpty = false;
        outcome = await this.client.cypher(query!, parameters.size > 0 ? { parameters } : {}).catch((error) => {
          if (error instanceof PrismError) return error;
          throw error;
        });
        const after = await this.snapshot();
        this.isEmpty = after.nodes.size === 0;
        effects = difference(before, after);
      } else if (text.includes('should be raised')) {
        this.checkError(text, outcome!);
        checkEffects(effects, []);
      } else if (text.startsWith('the result should be')) checkResult(step, outcome!);
      else if (text.includes('side effects')) checkEffects(effects, table);
      else if (!/^(an empty|any) graph$/.test(text)) throw new Error(`Unknown step: ${text}`);
    }
  }

  private checkError(text: string, outcome: Outcome): void {
    const [, kind, detail] = /^an? (\w+) should be raised at [\w ]+: (\S+)$/.exec(text)!;
    const wanted =
      kind === 'ParameterMissing'
        ? 'MISSING_PARAMETER'
        : this.options.details && detail !== '*'
          ? `${kind} (${detail})`
          : kind!;
    if (!(outcome instanceof PrismError)) throw new Error(`Expected ${wanted}, but got ${show(outcome)}`);
    if (!`${outcome.code} ${outcome.message}`.includes(wanted))
      throw new Error(`Expected ${wanted}, but got ${outcome.message}`);
  }

  private async snapshot(): Promise<Snapshot> {
    const snapshot: Snapshot = { nodes: new Set(), relationships: new Set(), labels: new Set(), properties: new Set() };
    if (this.isEmpty) return snapshot;
    const result = await this.client.cypher('MATCH (e) RETURN e UNION ALL MATCH ()-[e]->() RETURN e');
    for (const [element] of (result as unknown as { rows: [Map<string, Value>][] }).rows) {
      const labels = element.get('labels') as string[] | undefined;
      // Neo4j gives a new element the id of a deleted one.
      const id = `${labels ? 'node' : element.get('type')} ${element.get('id')}`;
      snapshot[labels ? 'nodes' : 'relationships'].add(id);
      for (const label of labels ?? []) snapshot.labels.add(label);
      for (const entry of element.get('properties') as Map<string, Value>)
        snapshot.properties.add(`${id} ${show(entry)}`);
    }
    return snapshot;
  }
}

function difference(before: Snapshot, after: Snapshot): Record<string, number> {
  const missing = (from: Set<string>, to: Set<string>) => [...from].filter((item) => !to.has(item)).length;
  const counts = (Object.keys(before) as (keyof Snapshot)[]).flatMap((name) => [
    [`+${name}`, missing(after[name], before[name])],
    [`-${name}`, missing(before[name], after[name])],
  ]);
  return Object.fromEntries(counts.filter(([, count]) => count !== 0));
}

function checkEffects(effects: Record<string, number>, table: string[][]): void {
  const expected = Object.fromEntries(
    table.filter(([, count]) => count !== '0').map(([name, count]) => [name, Number(count)]),
  );
  if (!isDeepStrictEqual(effects, expected))
    throw new Error(`Expected the side effects ${show(expected)}, but got ${show(effects)}`);
}

function checkResult({ text, table: [header, ...cells] }: Step, outcome: Outcome): void {
  if (outcome instanceof PrismError) throw outcome;
  const { columns, rows } = outcome.kind === 'relational' ? outcome : { columns: [], rows: [] };
  const names = columns.map(({ name }) => name);
  if (header && !isDeepStrictEqual(names, header))
    throw new Error(`Expected the columns ${show(header)}, but got ${show(names)}`);
  const listsOrdered = !text.includes('ignoring element order');
  const expected = cells.map((row) => row.map(parseCell));
  const same = pairsOff(expected, rows, text.includes('in order'), (row, actual) =>
    row.every((cell, index) => matches(cell, actual[index], listsOrdered)),
  );
  if (!same) throw new Error(`Expected ${show(cells)}, but got ${show(rows)}`);
}
