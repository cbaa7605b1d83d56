import { join } from 'node:path';
import { installed, runProgram } from '../../support/clients';
import { ROOT } from '../../support/manual';

/** Every commit that users may have programs and data from. Add each release, with its list in `surface`. */
export const RELEASES = ['cf9f439'];

export const BUILD_MILLIS = 900_000;

/** The folder in which a released commit is built, from git and with its own lock file. */
export const buildOf = (commit: string): Promise<string> =>
  installed(`release-${commit}`, async (folder) => {
    await runProgram('sh', ['-c', 'git archive "$0" | tar -x -C "$1"', commit, folder], { cwd: ROOT });
    await runProgram('npm', ['run', 'build'], { cwd: folder, env: { npm_config_prefer_offline: 'true' } });
  });

export const cliOf = (build: string): string => join(build, 'dist/cli.js');
