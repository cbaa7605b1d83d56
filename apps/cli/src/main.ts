import { messageOf, TriviumError } from '@trivium/errors';
import { Argument, Command, Option } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import { adapterTypes } from './adapter-types';
import {
  adapter,
  check,
  client,
  configFile,
  filesRoot,
  limits,
  rotation,
  server,
  settingsIn,
  standalone,
  tls,
} from './settings/catalogue';
import { Configuration, misspeltVariables } from './settings/configuration';
import type { Setting } from './settings/setting';

type Run = (configuration: Configuration, operands: readonly string[]) => Promise<void>;

const program = new Command('trivium')
  .description('One address for SQL, MongoDB queries and Cypher across your databases.')
  .version(manifest.version)
  .enablePositionalOptions();

function optionOf({ name, short, value, help, default: fallback }: Setting): Option {
  const flags = [short && `-${short},`, `--${name}`, value && `<${value}>`].filter(Boolean).join(' ');
  const option = new Option(flags, fallback === undefined ? help : `${help} (default: ${fallback})`);
  // Commander would take --no-token for the negation of --token.
  option.negate = false;
  return option;
}

/** Each command's code is loaded only when it runs, which keeps every start short. */
function addCommand(
  name: string,
  summary: string,
  settings: Setting[],
  load: () => Promise<{ run: Run }>,
  parent = program,
): Command {
  const command = parent.command(name).description(summary);
  const flags = new Map<string, string>();
  for (const setting of [...settings, configFile]) {
    command.addOption(optionOf(setting));
    command.on(`option:${setting.name}`, (text: string | undefined) => flags.set(setting.name, text ?? 'true'));
  }
  command.addHelpText(
    'after',
    '\nEach flag is also a variable (--port is TRIVIUM_PORT) and a key in the --config file.',
  );
  return command.action(async () => {
    for (const warning of misspeltVariables(process.env)) console.error(`trivium: ${warning}`);
    const [configuration, { run }] = await Promise.all([Configuration.load(settings, flags, process.env), load()]);
    await run(configuration, command.args);
  });
}

addCommand(
  'start',
  'Run everything on this machine: an embedded PostgreSQL, the adapters and the gateway.',
  settingsIn(server, { filesRoot }, tls, limits),
  () => import('./commands/start'),
);
addCommand(
  'gateway',
  'Run the gateway alone, on a catalog and adapters that run elsewhere.',
  settingsIn(server, standalone, tls, limits),
  () => import('./commands/gateway'),
);
addCommand(
  'backup',
  'Copy the data of "trivium start", as of one moment, whether or not it is running.',
  [server.dataDir],
  () => import('./commands/backup'),
).argument('<folder>', 'a new or empty folder');
addCommand(
  'restore',
  'Check a backup, and make a new or empty data folder of it.',
  [server.dataDir],
  () => import('./commands/restore'),
).argument('<folder>', 'the folder that "trivium backup" filled');
addCommand(
  'rotate-key',
  "Encrypt the sources' options in the catalog with a new key, while no gateway is running.",
  settingsIn(rotation),
  () => import('./commands/rotate-key'),
);
const adapterCommand = addCommand(
  'adapter',
  'Run one adapter, which serves any number of sources of its type.',
  settingsIn(adapter, tls),
  () => import('./commands/adapter'),
).addArgument(new Argument('<type>', 'the kind of back end').choices([...adapterTypes.keys()]));
addCommand(
  'check',
  'Test that an adapter, or any DAS server, does what it declares and refuses the rest.',
  settingsIn(check),
  () => import('./commands/check'),
  adapterCommand,
)
  .argument('<address>', 'host:port, or unix:/path')
  .argument('[options...]', "the source's options, each as name=value");
addCommand(
  'query',
  'Run one statement and print its result.',
  settingsIn(client),
  () => import('./commands/query'),
).argument('[text]', 'the statement; without it, or as "-", it is read from standard input');
addCommand(
  'shell',
  'Run statements interactively, with history and completion.',
  settingsIn(client),
  () => import('./commands/shell'),
);

try {
  await program.parseAsync();
} catch (error) {
  const isCoded = error instanceof TriviumError && error.code !== 'INVALID_CONFIGURATION';
  const line = isCoded ? error.toText() : messageOf(error);
  // Exiting, not waiting: a start that failed halfway may have left timers and sockets behind.
  process.stderr.write(`trivium: ${line.replace(/\s*\n\s*/g, ' ')}\n`, () => process.exit(1));
}
