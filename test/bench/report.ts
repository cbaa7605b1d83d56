import type { Standing } from './measure';

export const figure = (value: number): string => Number(value.toPrecision(3)).toLocaleString('en');

export const report = (line: string): void => console.log(`  ${line}`);

export const times = (standings: Record<string, Standing>): string =>
  Object.entries(standings)
    .map(([name, { millis, failure }]) => `${name} ${failure ?? `${figure(millis)} ms`}`)
    .join(', ');

/** A figure that should not be above its target. */
export const judge = (what: string, value: number, target: number): void =>
  report(`${what}: ${figure(value)} (target at most ${target}: ${value <= target ? 'met' : 'MISSED'})`);
