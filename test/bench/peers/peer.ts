import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { classPath, pythonPath } from '../../support/clients';
import type { Sample } from '../measure';
import type { Stage } from '../stage';

/** What a federating engine is to present as one schema. */
export interface Federation {
  readonly url: string;
  /** The tables of each source. Each source has its own connections to the URL. */
  readonly sources: Record<string, readonly string[]>;
}

export type Peer = (query: string, limitMillis: number) => Promise<Sample>;

/** The program reads a limit, a space and a query from each line, times the query, and answers with a line of JSON: a Sample. */
async function startProgram(stage: Stage, command: string, args: string[], env: NodeJS.ProcessEnv = {}): Promise<Peer> {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] });
  stage.defer(() => child.kill('SIGKILL'));
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  const peer: Peer = async (query, limitMillis) => {
    child.stdin.write(`${limitMillis} ${query.replaceAll('\n', ' ')}\n`);
    const answer = await answers.next();
    if (answer.done) throw new Error(`${command} has ended.`);
    return JSON.parse(answer.value);
  };
  await peer('SELECT 1', 60_000);
  return peer;
}

export async function startDuckDb(stage: Stage, federation: Federation): Promise<Peer> {
  const args = ['-B', join(import.meta.dirname, 'duckdb_peer.py'), JSON.stringify(federation)];
  return startProgram(stage, 'python3', args, { PYTHONPATH: await pythonPath('duckdb') });
}

export async function startCalcite(stage: Stage, federation: Federation): Promise<Peer> {
  const jvm = ['-Xmx6g', '-XX:+UseParallelGC', '-Duser.timezone=UTC'];
  const program = [join(import.meta.dirname, 'CalcitePeer.java'), JSON.stringify(federation)];
  return startProgram(stage, 'java', [...jvm, '-cp', await classPath('calcite'), ...program]);
}
