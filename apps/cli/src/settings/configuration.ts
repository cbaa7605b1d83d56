import { dirname } from 'node:path';
import { didYouMean, messageOf } from '@trivium/errors';
import { badSetup } from './bad-setup';
import { configFile, everySetting, tls } from './catalogue';
import { readConfigFile } from './config-file';
import { type Setting, variableOf } from './setting';

/** A place where settings can be written. */
interface Layer {
  readonly textOf: (setting: Setting) => string | undefined;
  readonly labelOf: (setting: Setting) => string;
  /** Where relative paths start. */
  readonly folder: string;
}

const flagOf = ({ name }: Setting): string => `--${name}`;

/** The settings of one command. A flag wins over a variable, a variable over the file, and that over the default. */
export class Configuration {
  private constructor(private readonly layers: readonly Layer[]) {}

  /** Checks every setting now, so that a bad one stops the command before it has done anything. */
  static async load(
    settings: readonly Setting[],
    flags: ReadonlyMap<string, string>,
    environment: NodeJS.ProcessEnv,
  ): Promise<Configuration> {
    const folder = process.cwd();
    const layers: Layer[] = [
      { folder, labelOf: flagOf, textOf: ({ name }) => flags.get(name) },
      { folder, labelOf: variableOf, textOf: (setting) => environment[variableOf(setting)] || undefined },
    ];
    const path = new Configuration(layers).find(configFile);
    if (path !== undefined) {
      const names = everySetting.filter((setting) => setting !== configFile).map(({ name }) => name);
      const values = await readConfigFile(path, names);
      const labelOf = ({ name }: Setting): string => `"${name}" in ${path}`;
      layers.push({ folder: dirname(path), labelOf, textOf: ({ name }) => values.get(name) });
    }
    const configuration = new Configuration([...layers, { folder, labelOf: flagOf, textOf: (each) => each.default }]);
    for (const setting of settings) configuration.find(setting);
    return configuration;
  }

  find<T>(setting: Setting<T>): T | undefined {
    for (const { textOf, labelOf, folder } of this.layers) {
      const text = textOf(setting);
      if (text === undefined) continue;
      try {
        return setting.parse(text, folder);
      } catch (error) {
        const shown = setting.isSecret ? 'the value' : JSON.stringify(text);
        throw badSetup(`Cannot use ${shown} for ${labelOf(setting)}: ${messageOf(error)}`);
      }
    }
    return undefined;
  }

  get<T>(setting: Setting<T>): T {
    const value = this.find(setting);
    if (value === undefined) throw badSetup(`Set ${flagOf(setting)} or ${variableOf(setting)}: ${setting.help}`);
    return value;
  }

  async tlsIdentity(): Promise<{ certificate: string; key: string } | undefined> {
    if (this.find(tls.certificate) === undefined && this.find(tls.key) === undefined) return undefined;
    const identity = { certificate: this.get(tls.certificate), key: this.get(tls.key) };
    try {
      (await import('node:tls')).createSecureContext({ cert: identity.certificate, key: identity.key });
    } catch (error) {
      throw badSetup(`Cannot use the TLS certificate with its key: ${messageOf(error)}`);
    }
    return identity;
  }
}

/** Other tools set TRIVIUM_* variables too, so only one that is a slip away from ours earns a warning. */
export function misspeltVariables(environment: NodeJS.ProcessEnv): string[] {
  const known = everySetting.map(variableOf);
  const suffixOf = (variable: string): string => variable.slice('TRIVIUM_'.length);
  return Object.keys(environment)
    .filter((variable) => variable.startsWith('TRIVIUM_') && !known.includes(variable))
    .flatMap((variable) => {
      const hint = didYouMean(suffixOf(variable), known.map(suffixOf));
      return hint ? [`${variable} is not a setting. ${hint.replace('"', '"TRIVIUM_')}`] : [];
    });
}
