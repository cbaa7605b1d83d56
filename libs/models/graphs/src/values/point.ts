import { argumentError } from '../errors';

const systems = [
  { srid: 7203, name: 'cartesian', dimensions: 2, geographic: false },
  { srid: 9157, name: 'cartesian-3d', dimensions: 3, geographic: false },
  { srid: 4326, name: 'wgs-84', dimensions: 2, geographic: true },
  { srid: 4979, name: 'wgs-84-3d', dimensions: 3, geographic: true },
] as const;

export type ReferenceSystem = (typeof systems)[number];

export function referenceSystem(matches: (system: ReferenceSystem) => boolean): ReferenceSystem {
  const found = systems.find(matches);
  if (found) return found;
  throw argumentError(`A point's coordinates must fit one of ${systems.map(({ name }) => name).join(', ')}.`);
}

export class Point {
  constructor(
    readonly system: ReferenceSystem,
    /** x, y and perhaps z; or longitude, latitude and perhaps height. */
    readonly coordinates: readonly number[],
  ) {}

  /** The coordinates under the names x, y and z. */
  get axes(): [string, number][] {
    return this.coordinates.map((coordinate, axis) => ['xyz'.charAt(axis), coordinate]);
  }

  component(name: string): bigint | number | string {
    if (name === 'srid') return BigInt(this.system.srid);
    if (name === 'crs') return this.system.name;
    const names = ['x', 'y', 'z', ...(this.system.geographic ? ['longitude', 'latitude', 'height'] : [])];
    const coordinate = this.coordinates[names.indexOf(name) % 3];
    if (coordinate === undefined) throw argumentError(`A ${this.system.name} point has no component "${name}".`);
    return coordinate;
  }
}
