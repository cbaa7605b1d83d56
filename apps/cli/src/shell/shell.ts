import { once } from 'node:events';
import { didYouMean, messageOf } from '@trivium/errors';
import type { PrismClient, Result } from '@trivium/prism-client';
import { formats } from '../output/formats';
import { scriptText } from '../output/script';
import { badSetup } from '../settings/bad-setup';
import type { Supervisor } from './supervisor';
import { describe, describeNamespaces } from './describe';
import type { Language } from './input';

const HELP = String.raw`A statement ends with ";" and may span lines. Tab completes, and Ctrl-C cancels.

\sql  \mongo  \cypher    switch the language
\use NAMESPACE           switch the namespace
\d [NAME]                describe an entity, or list a namespace's
\dn                      list the namespaces
\format table|json|csv   how results are printed
\timing                  show or hide how long statements take
\q                       quit
`;

const PROGRESS_AFTER_MILLIS = 1000;

export interface ShellState {
  language: Language;
  namespace: string;
  format: keyof typeof formats;
  showsTiming: boolean;
}

async function* only(page: Result): AsyncGenerator<Result> {
  yield page;
}

/** Runs what is typed: statements, and commands that start with a backslash. */
export class Shell {
  private isCancelled = false;

  private readonly commands = new Map<string, (operand: string) => unknown>([
    ...(['sql', 'mongo', 'cypher'] as const).map((language): [string, () => unknown] => [
      language,
      () => (this.state.language = language),
    ]),
    ['use', (name) => this.use(name)],
    ['d', async (name) => this.print(only(await describe(this.client, this.state.namespace, name)))],
    ['dn', async () => this.print(only(await describeNamespaces(this.client)))],
    ['format', (name) => this.setFormat(name)],
    ['timing', () => this.toggleTiming()],
    ['?', () => process.stdout.write(HELP)],
    ['help', () => process.stdout.write(HELP)],
  ]);

  constructor(
    private readonly client: PrismClient,
    private readonly supervisor: Supervisor,
    readonly state: ShellState,
  ) {}

  /** Prints the result or the error, and says whether it went well. */
  async run(text: string): Promise<boolean> {
    this.isCancelled = false;
    try {
      const [, name, operand = ''] = /^\\(\S*)\s*(.*?);?$/s.exec(text) ?? /^(use)\s+(\S+?);?$/i.exec(text) ?? [];
      await (name === undefined ? this.statement(text) : this.command(name.toLowerCase(), operand));
      return true;
    } catch (error) {
      console.error(messageOf(error));
      return false;
    }
  }

  cancel(): void {
    this.isCancelled = true;
    this.supervisor.kill().catch((error) => console.error(messageOf(error)));
  }

  private async command(name: string, operand: string): Promise<void> {
    const command = this.commands.get(name);
    if (!command)
      throw badSetup(
        `There is no command \\${name}. ${didYouMean(name, this.commands.keys()) ?? 'Type \\? for help.'}`,
      );
    await command(operand);
  }

  private async statement(text: string): Promise<void> {
    const start = performance.now();
    let isRunning = true;
    const showProgress = async (): Promise<void> => {
      const rows = await this.supervisor.rowsWritten().catch(() => undefined);
      const seconds = ((performance.now() - start) / 1000).toFixed(0);
      const written = rows === undefined ? '' : `, ${rows.toLocaleString('en')} rows written`;
      if (isRunning) process.stderr.write(`Running for ${seconds} s${written}; Ctrl-C cancels.\r`);
    };
    const progress = process.stderr.isTTY ? setInterval(() => void showProgress(), PROGRESS_AFTER_MILLIS) : undefined;
    try {
      await this.write(scriptText(this.client.script(text, { language: this.state.language }), this.state.format));
    } finally {
      isRunning = false;
      clearInterval(progress);
      this.clearProgress();
    }
    if (this.state.showsTiming) console.log(`Time: ${(performance.now() - start).toFixed(1)} ms`);
  }

  private print(pages: AsyncIterable<Result>): Promise<void> {
    return this.write(formats[this.state.format](pages));
  }

  private async write(texts: AsyncIterable<string>): Promise<void> {
    for await (const text of texts) {
      if (this.isCancelled) throw badSetup('Cancelled');
      this.clearProgress();
      if (!process.stdout.write(text)) await once(process.stdout, 'drain');
    }
  }

  private clearProgress(): void {
    if (process.stderr.isTTY) process.stderr.clearLine(1);
  }

  private async use(name: string): Promise<void> {
    const namespace = name.replace(/^"(.*)"$/, '$1');
    await this.client.configure({ namespace });
    this.state.namespace = (await this.client.metadata.namespaces(namespace))[0]?.namespaceName ?? namespace;
  }

  private toggleTiming(): void {
    this.state.showsTiming = !this.state.showsTiming;
    console.log(`Timing is ${this.state.showsTiming ? 'on' : 'off'}.`);
  }

  private setFormat(name: string): void {
    if (name !== 'table' && name !== 'json' && name !== 'csv') throw badSetup('The formats are table, json and csv');
    this.state.format = name;
  }
}
