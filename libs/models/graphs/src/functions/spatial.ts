import { argumentError, typeError } from '../errors';
import { toFloat } from '../values/numbers';
import { Point, referenceSystem } from '../values/point';
import { type CypherMap, isNumeric, propertiesOf } from '../values/value';
import { type Functions, overload, takes } from './overload';

const { keyed, point } = takes;

const EARTH_RADIUS_METRES = 6_378_140;

function pointOf(components: CypherMap): Point | null {
  if ([...components.values()].includes(null)) return null;
  const geographic = components.has('longitude');
  const names = geographic ? ['longitude', 'latitude', components.has('z') ? 'z' : 'height'] : ['x', 'y', 'z'];
  const coordinates = names
    .filter((name, axis) => axis < 2 || components.has(name))
    .map((name) => {
      const coordinate = components.get(name);
      if (isNumeric(coordinate) && Number.isFinite(toFloat(coordinate))) return toFloat(coordinate);
      throw typeError(`A point needs a finite number for "${name}".`);
    });
  const [crs, srid] = [components.get('crs'), components.get('srid')];
  const system = referenceSystem((candidate) => {
    if (candidate.dimensions !== coordinates.length || (geographic && !candidate.geographic)) return false;
    if (typeof crs === 'string') return candidate.name === crs.toLowerCase();
    return isNumeric(srid) ? candidate.srid === toFloat(srid) : candidate.geographic === geographic;
  });
  if (system.geographic && Math.abs(coordinates[1] ?? 0) > 90)
    throw argumentError('A latitude must be between -90 and 90.');
  return new Point(system, coordinates);
}

/** A straight line, or along a great circle at the mean height. */
function distance(from: Point, to: Point): number | null {
  if (from.system !== to.system) return null;
  const [x1 = 0, y1 = 0, z1 = 0] = from.coordinates;
  const [x2 = 0, y2 = 0, z2 = 0] = to.coordinates;
  if (!from.system.geographic) return Math.sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2 + (z2 - z1) ** 2);
  const radians = Math.PI / 180;
  const haversine = (degrees: number): number => Math.sin((degrees * radians) / 2) ** 2;
  const share = haversine(y2 - y1) + Math.cos(y1 * radians) * Math.cos(y2 * radians) * haversine(x2 - x1);
  const angle = 2 * Math.atan2(Math.sqrt(share), Math.sqrt(1 - share));
  return Math.hypot((EARTH_RADIUS_METRES + (z1 + z2) / 2) * angle, z2 - z1);
}

function withinBox({ system, coordinates }: Point, lower: Point, upper: Point): boolean | null {
  if (system !== lower.system || system !== upper.system) return null;
  return coordinates.every((coordinate, axis) => {
    const [low = 0, high = 0] = [lower.coordinates[axis], upper.coordinates[axis]];
    const crossesDateLine = system.geographic && axis === 0 && low > high;
    return crossesDateLine ? coordinate >= low || coordinate <= high : coordinate >= low && coordinate <= high;
  });
}

export const spatialFunctions: Functions = {
  point: [overload([keyed], 'point', ([components]) => pointOf(propertiesOf(components)))],
  'point.distance': [overload([point, point], 'float', ([from, to]) => distance(from, to))],
  'point.withinbbox': [
    overload([point, point, point], 'boolean', ([inner, lower, upper]) => withinBox(inner, lower, upper)),
  ],
};
