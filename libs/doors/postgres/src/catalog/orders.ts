/** What the gateway asks of the child process that runs PGlite. */
export type Order =
  /** Writes the image of a prepared cluster. That takes much memory, so the process is not used for more. */
  | { readonly kind: 'prepare'; readonly image: string }
  | { readonly kind: 'open'; readonly image: string }
  /** Each is run by itself, as the superuser. */
  | { readonly kind: 'change'; readonly statements: readonly string[] }
  /** `messages` are of PostgreSQL's protocol. They run after `preamble`, in a transaction that is rolled back. */
  | { readonly kind: 'ask'; readonly preamble: string; readonly messages: Uint8Array };

export interface Answer {
  /** Why the order failed, or some of its statements did. */
  readonly failures: readonly string[];
  /** The server's messages, or for `open` the names of pg_catalog's relations, one to a line. */
  readonly bytes: Uint8Array;
}
