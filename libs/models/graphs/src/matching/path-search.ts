import { required } from '@trivium/errors';
import { after, type Eventually } from '../evaluate/eventually';
import type { Reservation } from '../evaluate/memory';
import type { Row, Run } from '../evaluate/run';
import type { Node, Path } from '../values/value';
import { TRAIL_BYTES } from './adjacency';

/** A part of a path pattern: a relationship or a quantified path, repeated from `min` to `max` times. */
export interface Leg {
  readonly min: number;
  readonly max: number;
  /** For each node, the ways to take the leg once, each starting at that node. */
  strides(nodes: readonly Node[], row: Row): Promise<readonly (readonly Path[])[]>;
  /** Whether the leg may end at the node. */
  endsAt(node: Node, row: Row): Eventually<boolean>;
}

/** A node, reached at one place in the pattern. */
export interface State {
  readonly node: Node;
  readonly leg: number;
  /** How often the leg has been taken. Without a `max`, all counts from `min` on are one. */
  readonly count: number;
  /** The least number of relationships from the start. */
  distance: number;
  readonly arrivals: Arrival[];
}

/** Without a stride, it only passes from one leg to the next. */
interface Arrival {
  readonly from: State;
  readonly stride?: Path;
}

/** The way from a state to the end of a path. */
export interface Suffix {
  readonly state: State;
  readonly length: number;
  readonly stride?: Path;
  readonly next?: Suffix;
}

/** After so many suffixes that led to no path, each further one must show that the start is still in reach. */
const PATIENCE = 256;

/**
 * Finds the paths of a pattern from one node, the shortest first. It explores the pairs of a node and a place in the
 * pattern breadth first, which visits each once however many paths there are. Paths are then read off backwards, with the
 * distances as a guide, and only there is a relationship kept from coming twice.
 */
export class PathSearch {
  /** The states that match the whole pattern, one for each node. */
  readonly ends: State[] = [];
  /** Every path of up to this length can be read off. */
  private horizon = -1;
  private readonly states = new Map<string, State>();
  private readonly byDistance: (State[] | undefined)[] = [];
  private readonly start: State;

  constructor(
    private readonly legs: readonly Leg[],
    node: Node,
    private readonly row: Row,
    private readonly run: Run,
    private readonly held: Reservation,
  ) {
    this.start = this.reach(node, 0, 0, 0);
  }

  get isExhausted(): boolean {
    return this.horizon + 1 >= this.byDistance.length;
  }

  /** Explores the states at the next distance. */
  async advance(): Promise<void> {
    const distance = ++this.horizon;
    const level = (this.byDistance[distance] ??= []);
    for (const [index, leg] of this.legs.entries()) {
      // Leaving a leg adds a state of the next one to this same level.
      const states = level.filter((state) => state.leg === index && state.distance === distance);
      await this.run.pacer.each(
        states.filter(({ count }) => count >= leg.min),
        (from) =>
          after(leg.endsAt(from.node, this.row), (mayEnd) => {
            if (mayEnd) this.reach(from.node, index + 1, 0, distance).arrivals.push({ from });
          }),
      );
      const open = states.filter(({ count }) => count < leg.max);
      const strides =
        open.length > 0
          ? await leg.strides(
              open.map(({ node }) => node),
              this.row,
            )
          : [];
      await this.run.pacer.each([...open.entries()], ([position, from]) => {
        const count = leg.max === Infinity ? Math.min(from.count + 1, leg.min) : from.count + 1;
        for (const stride of strides[position] ?? []) {
          const end = required(stride.nodes.at(-1));
          this.reach(end, index, count, distance + stride.relationships.length).arrivals.push({ from, stride });
        }
      });
    }
  }

  /** The paths to one of the `ends` that lie within what has been explored, by length. */
  async *pathsTo(end: State): AsyncGenerator<Suffix> {
    using held = this.run.memory.reserve();
    const longest = this.isExhausted ? Infinity : this.horizon;
    // By the least length of a whole path that ends so.
    const pending: (Suffix[] | undefined)[] = [[{ state: end, length: 0 }]];
    let fruitless = 0;
    for (let least = 0; least < pending.length && least + end.distance <= longest; least++) {
      const stack = (pending[least] ??= []);
      for (let suffix = stack.pop(); suffix; suffix = stack.pop()) {
        if (this.run.pacer.tick()) await this.run.pacer.pause();
        if (suffix.state === this.start) {
          fruitless = 0;
          yield suffix;
        }
        if (++fruitless > PATIENCE && !this.reachesStart(suffix)) continue;
        held.add(suffix.state.arrivals.length * TRAIL_BYTES);
        for (const { from, stride } of suffix.state.arrivals) {
          if (stride && overlaps(stride, suffix)) continue;
          const length = suffix.length + (stride?.relationships.length ?? 0);
          (pending[length + from.distance - end.distance] ??= []).push({ state: from, length, stride, next: suffix });
        }
      }
    }
  }

  private reach(node: Node, leg: number, count: number, distance: number): State {
    const key = `${leg} ${count} ${node.id}`;
    const known = this.states.get(key);
    this.held.add(known ? TRAIL_BYTES : 5 * TRAIL_BYTES);
    if (known && known.distance <= distance) return known;
    const state = known ?? { node, leg, count, distance, arrivals: [] };
    state.distance = distance;
    this.states.set(key, state);
    (this.byDistance[distance] ??= []).push(state);
    if (!known && leg === this.legs.length) this.ends.push(state);
    return state;
  }

  /** Whether any way leads back to the start without the suffix's own relationships. */
  private reachesStart(suffix: Suffix): boolean {
    const seen = new Set([suffix.state]);
    for (const state of seen) {
      for (const { from, stride } of state.arrivals) {
        if (stride && overlaps(stride, suffix)) continue;
        if (from === this.start) return true;
        seen.add(from);
      }
    }
    return false;
  }
}

function overlaps({ relationships }: Path, suffix: Suffix): boolean {
  for (let link: Suffix | undefined = suffix; link; link = link.next) {
    if (link.stride?.relationships.some(({ id }) => relationships.some((other) => other.id === id))) return true;
  }
  return false;
}
