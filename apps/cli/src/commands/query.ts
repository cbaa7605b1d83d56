import { text as readText } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { connectTo } from '../connect';
import { formats } from '../output/formats';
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
  const client = await connectTo(configuration);
  try {
    const pages = client.stream(text, { language: configuration.get(settings.language) });
    await pipeline(formats[configuration.get(settings.format)](pages), process.stdout, { end: false });
  } catch (error) {
    // A reader such as `head` has seen enough.
    if (!isBrokenPipe(error)) throw error;
  } finally {
    await client.close();
  }
}
