/** A value that the browser keeps. Where it refuses to, the console works without. */
export class Stored<T> {
  private readonly key: string;

  constructor(
    private readonly area: 'localStorage' | 'sessionStorage',
    name: string,
  ) {
    this.key = `trivium/1/${name}`;
  }

  read(): T | undefined {
    const parse: (json: string) => T | null = JSON.parse;
    try {
      return parse(window[this.area].getItem(this.key) ?? 'null') ?? undefined;
    } catch {
      return undefined;
    }
  }

  /** Says whether it was kept. */
  write(value: T | undefined): boolean {
    try {
      window[this.area].setItem(this.key, JSON.stringify(value ?? null));
      return true;
    } catch {
      // It is full, or turned off.
      return false;
    }
  }
}
