import { createInterface } from 'node:readline/promises';
import { connectTo } from '../connect';
import { badSetup } from '../settings/bad-setup';
import { client as settings } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';
import { complete } from '../shell/completion';
import { HISTORY_SIZE, loadHistory, remember } from '../shell/history';
import { isComplete } from '../shell/input';
import { Shell } from '../shell/shell';
import { supervisorOf } from '../shell/supervisor';

/** Without a terminal it runs a script, and stops at the first error. */
export async function run(configuration: Configuration): Promise<void> {
  const format = configuration.get(settings.format);
  if (format === 'parquet') throw badSetup('The shell prints table, json or csv');
  const client = await connectTo(configuration);
  const shell = new Shell(client, await supervisorOf(client, () => connectTo(configuration)), {
    language: configuration.get(settings.language),
    namespace: configuration.find(settings.namespace) ?? 'public',
    format,
    showsTiming: process.stdin.isTTY,
  });
  const { state } = shell;
  const terminal = process.stdin.isTTY;
  let pending = '';
  let isRunning = false;

  const input = createInterface({
    input: process.stdin,
    output: terminal ? process.stdout : undefined,
    history: terminal ? loadHistory() : [],
    historySize: HISTORY_SIZE,
    completer: (line) => complete(client, state.language, state.namespace, pending + line).catch(() => [[], line]),
  });
  function prompt(): void {
    const label = `${state.namespace} ${state.language}`;
    input.setPrompt(pending === '' ? `${label}> ` : `${'.'.repeat(label.length)}> `);
    input.prompt();
  }
  input.on('SIGINT', () => {
    if (isRunning) return shell.cancel();
    pending = '';
    input.write(null, { ctrl: true, name: 'e' });
    input.write(null, { ctrl: true, name: 'u' });
    prompt();
  });

  /** Says whether to go on. */
  async function submit(): Promise<boolean> {
    const text = pending.trim();
    pending = '';
    if (text === '') return true;
    if (terminal) remember(text);
    isRunning = true;
    const wentWell = await shell.run(text);
    isRunning = false;
    if (!client.isOpen) throw badSetup('The connection to the gateway is lost');
    if (!wentWell && !terminal) process.exitCode = 1;
    return wentWell || terminal;
  }

  if (terminal) console.log('Connected to Trivium. Type \\? for help, and \\q to quit.');
  prompt();
  for await (const line of input) {
    if (pending === '' && /^\s*(\\q|exit|quit);?\s*$/i.test(line)) break;
    const isCommand = pending === '' && line.trimStart().startsWith('\\');
    pending += `${line}\n`;
    if ((isCommand || isComplete(pending, state.language)) && !(await submit())) break;
    if (terminal) prompt();
  }
  if (!terminal) await submit();
  input.close();
  await client.close();
}
