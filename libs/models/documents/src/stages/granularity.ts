import { untypedDouble, type Value } from '@trivium/values';
import { invalid, lookUp } from '../errors';
import { asNumber, asText } from '../values/expect';
import { toDouble } from '../values/numbers';
import type { Maybe } from '../values/types';

const listed = (text: string): number[] => text.split(' ').map(Number);
const every = (step: number, series: readonly number[]): number[] => series.filter((_, index) => index % step === 0);

const R80 = listed(
  '100 103 106 109 112 115 118 122 125 128 132 136 140 145 150 155 160 165 170 175 180 185 190 195 200 206 212 218 ' +
    '224 230 236 243 250 258 265 272 280 290 300 307 315 325 335 345 355 365 375 387 400 412 425 437 450 462 475 487 ' +
    '500 515 530 545 560 580 600 615 630 650 670 690 710 730 750 775 800 825 850 875 900 925 950 975',
);
const E24 = listed('100 110 120 130 150 160 180 200 220 240 270 300 330 360 390 430 470 510 560 620 680 750 820 910');
/** The standard has 920 where its own formula gives 919. */
const E192 = Array.from({ length: 192 }, (_, step) => (step === 185 ? 920 : Math.round(100 * 10 ** (step / 192))));

const decades =
  (hundredths: readonly number[]) =>
  (value: number): number[] =>
    [-1, 0, 1].flatMap((offset) =>
      hundredths.map((each) => Number(`${each}e${Math.floor(Math.log10(value)) + offset - 2}`)),
    );

/** Each gives the preferred numbers around a value, in order. */
const series: Readonly<Record<string, (value: number) => number[]>> = {
  R5: decades(every(16, R80)),
  R10: decades(every(8, R80)),
  R20: decades(every(4, R80)),
  R40: decades(every(2, R80)),
  R80: decades(R80),
  E6: decades(every(4, E24)),
  E12: decades(every(2, E24)),
  E24: decades(E24),
  E48: decades(every(4, E192)),
  E96: decades(every(2, E192)),
  E192: decades(E192),
  '1-2-5': decades([100, 200, 500]),
  POWERSOF2: (value) => [-1, 0, 1].map((offset) => 2 ** (Math.floor(Math.log2(value)) + offset)),
};

/** Rounds the bounds of `$bucketAuto` to the next preferred number strictly below or above. */
export function granularityOf(name: Value): Record<'down' | 'up', (value: Maybe) => Value> {
  const around = lookUp('granularity', series, asText(name));
  const rounding =
    (choose: (candidates: number[], value: number) => number | undefined) =>
    (written: Maybe): Value => {
      const value = toDouble(asNumber(written));
      if (!(value >= 0)) throw invalid('$bucketAuto: A granularity needs numbers that are not negative.');
      if (value === 0 || value === Infinity) return written ?? null;
      const rounded = choose(around(value), value) ?? value;
      return name === 'POWERSOF2' ? rounded : untypedDouble(rounded);
    };
  return {
    down: rounding((candidates, value) => candidates.findLast((each) => each < value)),
    up: rounding((candidates, value) => candidates.find((each) => each > value)),
  };
}
