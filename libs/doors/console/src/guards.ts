import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';

const urlOf = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/** Why a request may come from another site's page, if it may. */
export function objectionTo({ headers }: IncomingMessage, hosts: readonly string[]): string | undefined {
  // A site can point its own name at this address, and its pages would then be of the same origin as the console.
  const name = urlOf(`http://${headers.host ?? ''}`)?.hostname ?? '';
  const isKnown = name === 'localhost' || isIP(name.replace(/^\[|\]$/g, '')) !== 0 || hosts.includes(name);
  if (!isKnown) return 'The console does not answer to this host name. Allow it with --console-hosts.';

  const isForeign = headers.origin !== undefined && urlOf(headers.origin)?.host !== headers.host?.toLowerCase();
  return isForeign ? 'The console does not answer the pages of another site.' : undefined;
}

/** The editor writes its own style sheet, and proves itself with the nonce. */
export function protectiveHeaders(styleNonce: string): Map<string, string> {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${styleNonce}'`,
    "img-src 'self' data:",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ];
  return new Map([
    ['content-security-policy', policy.join('; ')],
    ['cross-origin-opener-policy', 'same-origin'],
    ['cross-origin-resource-policy', 'same-origin'],
    ['referrer-policy', 'same-origin'],
    ['x-content-type-options', 'nosniff'],
    ['cache-control', 'no-store'],
  ]);
}
