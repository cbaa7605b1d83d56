import type { Decimal } from '@trivium/values';
import type { Duration } from '../temporal/duration';
import type { Instant } from '../temporal/instant';
import { Point } from './point';

export type Printable = boolean | bigint | number | Decimal | string | Instant | Duration | Point;

/** As Neo4j prints a float: always with a point, and with an exponent outside 0.001 to 10,000,000. */
function floatText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const withPoint = (digits: string): string => (digits.includes('.') ? digits : `${digits}.0`);
  if (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7) return withPoint(String(value));
  const [digits = '', exponent] = value.toExponential().split('e');
  return `${withPoint(digits)}E${Number(exponent)}`;
}

export function textOf(value: Printable): string {
  if (typeof value === 'number') return floatText(value);
  if (!(value instanceof Point)) return value.toString();
  const axes = value.axes.map(([name, coordinate]) => `${name}: ${floatText(coordinate)}`);
  return `point({${axes.join(', ')}, crs: '${value.system.name}'})`;
}
