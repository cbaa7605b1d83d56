/** An ErrorResponse, before it is given one of Trivium's codes. */
export class ServerError extends Error {
  readonly sqlState: string;
  readonly detail: string | undefined;
  readonly constraint: string | undefined;
  /** The server's function that raised it, which tells apart errors that share a SQLSTATE in any locale. */
  readonly routine: string | undefined;
  /** Set when it was raised inside a function, a trigger or a COPY. */
  readonly where: string | undefined;

  constructor(body: Buffer) {
    const fields = new Map(
      body
        .toString()
        .split('\0')
        .map((field) => [field.charAt(0), field.slice(1)]),
    );
    super(fields.get('M'));
    this.sqlState = fields.get('C') ?? 'XX000';
    this.detail = fields.get('D');
    this.constraint = fields.get('n');
    this.routine = fields.get('R');
    this.where = fields.get('W');
  }
}

/** The server or the login only reads, or another transaction is in the way. */
export const isUpkeepRefused = (error: unknown): boolean =>
  error instanceof ServerError && ['25006', '42501', '55P03'].includes(error.sqlState);
