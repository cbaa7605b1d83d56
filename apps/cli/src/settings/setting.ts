import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** Turns text into a value, or throws what was expected. A relative path starts at `folder`. */
export type Parser<T> = (text: string, folder: string) => T;

/** One flag, which is also a variable and a key of the configuration file. */
export interface Setting<T = unknown> {
  /** Such as `http-port`. */
  readonly name: string;
  readonly short?: string;
  /** What `--help` shows for the value. A switch has none. */
  readonly value?: string;
  readonly help: string;
  readonly default?: string;
  /** Its value is never repeated in an error. */
  readonly isSecret?: boolean;
  readonly parse: Parser<T>;
}

export const variableOf = ({ name }: Setting): string => `TRIVIUM_${name.toUpperCase().replaceAll('-', '_')}`;

function expected(what: string): never {
  throw new Error(`expected ${what}`);
}

export const asText: Parser<string> = (text) => text;

export const asName: Parser<string> = (text) => text.trim() || expected('a name');

export const asPath: Parser<string> = (text, folder) => (text ? resolve(folder, text) : expected('a path'));

export const asPem: Parser<string> = (text, folder) => {
  const pem = readFileSync(asPath(text, folder), 'utf8');
  return pem.includes('-----BEGIN ') ? pem : expected('a PEM file');
};

export const asSwitch: Parser<boolean> = (text) =>
  /^(true|yes|on|1)$/i.test(text) || (/^(false|no|off|0)$/i.test(text) ? false : expected('true or false'));

export const asPort: Parser<number> = (text) =>
  /^\d+$/.test(text.trim()) && Number(text) < 65_536 ? Number(text) : expected('a port from 0 to 65535');

export const asUrl: Parser<string> = (text) => (/^[\w+]+:\/\/./.test(text) ? text : expected('a URL'));

export const oneOf =
  <T extends string>(...choices: T[]): Parser<T> =>
  (text) =>
    choices.find((choice) => choice === text) ?? expected(`one of ${choices.join(', ')}`);

/** `word` turns the setting off. */
export const unless =
  <T>(word: string, parse: Parser<T>): Parser<T | false> =>
  (text, folder) =>
    text !== word && text !== 'false' && parse(text, folder);

const quantity =
  (what: string, units: Readonly<Record<string, number>>, most = Number.MAX_SAFE_INTEGER): Parser<number> =>
  (text) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
    const value = Number(amount) * (unit === '' ? 1 : (units[unit] ?? NaN));
    return Number.isInteger(value) && value > 0 && value <= most ? value : expected(what);
  };

export const asCount = quantity('a whole number above 0', {});

export const asBytes = quantity('a size above 0, such as 65536, 64kB or 2GiB', {
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
});

/** Timers hold 31 bits. */
export const asMillis = quantity(
  'a time from 1 ms to 24 days, such as 500, 30s, 5min or 2h',
  { ms: 1, s: 1000, min: 60_000, h: 3_600_000 },
  2 ** 31 - 1,
);

/** `postgres=host:50051,mongodb=unix:/path` */
export const asAddresses: Parser<Map<string, string>> = (text) =>
  new Map(
    text.split(',').map((entry) => {
      const [, type, address] = /^\s*([\w-]+)=(unix:.+?|\S+:\d+)\s*$/.exec(entry) ?? [];
      return type && address ? [type, address] : expected('type=host:port, separated by commas');
    }),
  );
