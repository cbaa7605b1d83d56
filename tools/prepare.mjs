// npm runs `prepare` when it packs this folder or installs it elsewhere, but also whenever it installs the dependencies
// here. Only the first two need a build with declarations.
import { realpathSync } from 'node:fs';

const { npm_command: command, npm_config_global: isGlobal, npm_config_local_prefix: project = '.' } = process.env;
const isForElsewhere = isGlobal === 'true' || realpathSync(project) !== realpathSync('.');

if (command === 'pack' || command === 'publish' || isForElsewhere) {
  // The build may have to install the dependencies first, and those belong here.
  delete process.env.npm_config_global;
  await import('./ensure-built.mjs');
  await import('./declarations.mjs');
}
