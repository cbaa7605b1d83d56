import type { SourceOptions } from '@trivium/algebra';

/**
 * The `pg` driver checks the certificate and the host name under every `sslmode` that uses TLS, and libpq only under
 * `verify-full`. This parameter of the driver's keeps its rule.
 */
export const withDriverTlsRules = (url: string): string =>
  /[?&]uselibpqcompat=/.test(url) ? url : `${url}${url.includes('?') ? '&' : '?'}uselibpqcompat=false`;

/** Gives options of format `v1` the meaning that they had when they were stored. */
export function upgradedOptions(type: string, sealed: string, options: SourceOptions): SourceOptions {
  if (!sealed.startsWith('v1.')) return options;
  if (type === 'postgres' && options.url) return { ...options, url: withDriverTlsRules(options.url) };
  // MongoDB's adapter passed over a password that came without a user.
  if (type === 'mongodb' && options.user === undefined)
    return Object.fromEntries(Object.entries(options).filter(([name]) => name !== 'password'));
  return options;
}
