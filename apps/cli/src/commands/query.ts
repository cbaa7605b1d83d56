import { text as readText } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { connectTo } from '../connect';
import { scriptText } from '../output/script';
import { badSetup } from '../settings/bad-setup';
import { client as settings } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';

const isBrokenPipe = (error: unknown): boolean => error instanceof Error && 'code' in error && error.code === 'EPIPE';

async function statementOf(operand: string | undefined): Promise<string> {
  if (operand !== undefined && operand !== '-') return operand;
  if (operand === undefined && process.stdin.isTTY) throw badSetup('Give a statement, or send one to standard input');
  return readText(process.stdin);
}

export async function run(configuration: Configuration, [operand]: readonly string[]): Promise<void> {
  const text = await statementOf(operand);
  const format = configuration.get(settings.format);
  if (format === 'parquet' && process.stdout.isTTY) throw badSetup('Parquet is not text: send the output to a file');
  const client = await connectTo(configuration);
  try {
    const statements = client.script(text, { language: configuration.get(settings.language) });
    const output =
      format === 'parquet' ? (await import('../output/parquet')).parquet(statements) : scriptText(statements, format);
    await pipeline(output, process.stdout, { end: false });
  } catch (error) {
    // A reader such as `head` has seen enough.
    if (!isBrokenPipe(error)) throw error;
  } finally {
    await client.close();
  }
}
