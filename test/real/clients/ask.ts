import { join } from 'node:path';
import { runJava, runPython } from '../../support/clients';
import type { Trivium } from '../../support/trivium';

export const scriptPath = (name: string): string => join(import.meta.dirname, name);

export const jdbcUrls = ({ port, httpPort }: Trivium) => {
  const avatica = `jdbc:avatica:remote:url=http://127.0.0.1:${httpPort}/avatica`;
  return {
    polypheny: `jdbc:polypheny://127.0.0.1:${port}`,
    json: `${avatica};serialization=json`,
    protobuf: `${avatica};serialization=protobuf`,
  };
};

/** For each statement, its rows, with every cell as text. */
export type Answers = (string | null)[][][];

type Ask = (trivium: Trivium, statements: readonly string[]) => Promise<Answers>;

const linesOf = (statements: readonly string[]): string =>
  statements.map((text) => text.replace(/\s+/g, ' ')).join('\n');

const python =
  (client: Parameters<typeof runPython>[0], port: 'port' | 'httpPort' | 'grpcPort'): Ask =>
  async (trivium, statements) =>
    JSON.parse(
      await runPython(client, [scriptPath('ask.py'), client, String(trivium[port])], { input: linesOf(statements) }),
    );

const java =
  (client: Parameters<typeof runJava>[0], url: keyof ReturnType<typeof jdbcUrls>): Ask =>
  async (trivium, statements) =>
    JSON.parse(await runJava(client, [scriptPath('Ask.java'), jdbcUrls(trivium)[url]], linesOf(statements)));

/** Every real client, by the door that it uses. */
export const realClients = {
  'Prism from Python': python('polypheny', 'port'),
  'Prism from JDBC': java('polypheny', 'polypheny'),
  'Avatica from Python': python('phoenixdb', 'httpPort'),
  'Avatica JSON from JDBC': java('avatica', 'json'),
  'Avatica protobuf from JDBC': java('avatica', 'protobuf'),
  'gRPC from Python': python('grpc', 'grpcPort'),
};
