/** Of the pools on one server, so many may keep connections that they are not using. */
const MOST_WITH_IDLE = 16;

interface Neighbour {
  /** Says whether it had any. */
  closeIdle(): boolean;
}

/** The pools of the sources on one server. Each would keep a connection after a listing, and 200 of them would fill it. */
export class Neighbours {
  private static readonly byServer = new Map<string, Neighbours>();
  /** The one that was used longest ago comes first. */
  private readonly withIdle = new Set<Neighbour>();

  static on(server: string): Neighbours {
    const neighbours = this.byServer.get(server) ?? new Neighbours();
    this.byServer.set(server, neighbours);
    return neighbours;
  }

  noteIdle(pool: Neighbour): void {
    this.withIdle.delete(pool);
    this.withIdle.add(pool);
    for (const oldest of this.withIdle) {
      if (this.withIdle.size <= MOST_WITH_IDLE) return;
      this.withIdle.delete(oldest);
      oldest.closeIdle();
    }
  }

  /** For a pool that finds the server full. Says whether the others had anything to give up. */
  makeRoomFor(pool: Neighbour): boolean {
    const others = [...this.withIdle].filter((other) => other !== pool);
    return others.map((other) => other.closeIdle()).includes(true);
  }

  forget(pool: Neighbour): void {
    this.withIdle.delete(pool);
  }
}
