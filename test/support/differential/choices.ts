/** Mulberry32: small, seeded, and the same on every machine. */
function seededRandom(seed: number): () => number {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/**
 * The decisions that make one case. The first option of each is the simplest, so a case shrinks by replaying its
 * decisions with some of them zeroed or left out, and is always a valid one.
 */
export class Choices {
  readonly made: number[] = [];

  private constructor(private readonly next: (bound: number, position: number) => number) {}

  static random(seed: number): Choices {
    const random = seededRandom(seed);
    return new Choices((bound) => Math.floor(random() * bound));
  }

  static replay(made: readonly number[]): Choices {
    return new Choices((bound, position) => (made[position] ?? 0) % bound);
  }

  below(bound: number): number {
    const choice = this.next(bound, this.made.length);
    this.made.push(choice);
    return choice;
  }

  /** True one time in `times`. */
  oneIn(times: number): boolean {
    return this.below(times) === times - 1;
  }

  pick<T>(options: readonly T[]): T {
    return options[this.below(options.length)]!;
  }

  some<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }
}

/** The smallest decisions found that still fail. `sizeOf` measures the case that they make. */
export async function shrink(
  failing: readonly number[],
  sizeOf: (made: readonly number[]) => number,
  fails: (made: readonly number[]) => Promise<boolean>,
  attempts = 400,
): Promise<readonly number[]> {
  let best = failing;
  for (let before = Infinity; sizeOf(best) < before;) {
    before = sizeOf(best);
    for (const length of [32, 8, 4, 2, 1]) {
      for (let start = 0; start < best.length; start += Math.ceil(length / 2)) {
        const zeroed = best.map((choice, position) => (position >= start && position < start + length ? 0 : choice));
        for (const candidate of [best.toSpliced(start, length), zeroed]) {
          if (sizeOf(candidate) >= sizeOf(best)) continue;
          if (attempts-- === 0) return best;
          if (await fails(candidate)) best = candidate;
        }
      }
    }
  }
  return best;
}
