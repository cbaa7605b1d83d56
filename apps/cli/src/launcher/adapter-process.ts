import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { required, TriviumError } from '@trivium/errors';
import { adapter, everySetting } from '../settings/catalogue';
import { variableOf } from '../settings/setting';

const START_MILLIS = 60_000;
const STOP_MILLIS = 8000;

export interface AdapterLaunch {
  readonly type: string;
  readonly socket: string;
  readonly token: string;
  readonly filesRoot: string;
  readonly memoryBytes: number;
}

function accepts(socket: string): Promise<boolean> {
  const probe = connect(socket);
  return once(probe, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => probe.destroy());
}

/** The launcher's own settings would mislead the child. The token is a variable, as any user can read arguments. */
function environmentFor({ token, memoryBytes }: AdapterLaunch): NodeJS.ProcessEnv {
  const ours = new Set(everySetting.map(variableOf));
  const inherited = Object.entries(process.env).filter(([variable]) => !ours.has(variable));
  return {
    ...Object.fromEntries(inherited),
    [variableOf(adapter.token)]: token,
    [variableOf(adapter.memoryBytes)]: String(memoryBytes),
  };
}

/** One adapter as a child process, started when it is first needed and again whenever it is found dead. */
export class AdapterProcess {
  private child: { readonly process: ChildProcess; readonly exited: Promise<void> } | undefined;
  private checking: Promise<void> | undefined;
  private isStopped = false;

  constructor(private readonly launch: AdapterLaunch) {}

  async address(): Promise<string> {
    await (this.checking ??= this.ensureRunning().finally(() => (this.checking = undefined)));
    return `unix:${this.launch.socket}`;
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    const killTimer = setTimeout(() => this.child?.process.kill('SIGKILL'), STOP_MILLIS);
    await this.end('SIGTERM');
    clearTimeout(killTimer);
  }

  /** Asks the socket, not the process: the gateway can see a connection break before we hear of the exit. */
  private async ensureRunning(): Promise<void> {
    if (this.child && (await accepts(this.launch.socket))) return;
    await this.end('SIGKILL');
    const { type } = this.launch;
    if (this.isStopped || !(await this.start())) {
      throw new TriviumError('ADAPTER_UNAVAILABLE', `The ${type} adapter could not be started.`);
    }
  }

  private start(): Promise<boolean> {
    const { type, socket, filesRoot } = this.launch;
    const command = [required(process.argv[1]), 'adapter', type, '--socket', socket, '--files-root', filesRoot];
    const child = spawn(process.execPath, command, {
      env: environmentFor(this.launch),
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      // Out of the terminal's group, so that Ctrl-C leaves it running while the gateway drains.
      detached: true,
    });
    const exited = new Promise<void>((resolve) => child.once('exit', () => resolve()).on('error', () => resolve()));
    this.child = { process: child, exited };
    const killTimer = setTimeout(() => child.kill('SIGKILL'), START_MILLIS);
    const ready = new Promise<boolean>((resolve) => child.once('message', () => resolve(true)));
    return Promise.race([ready, exited.then(() => false)]).finally(() => clearTimeout(killTimer));
  }

  private async end(signal: NodeJS.Signals): Promise<void> {
    this.child?.process.kill(signal);
    await this.child?.exited;
  }
}
