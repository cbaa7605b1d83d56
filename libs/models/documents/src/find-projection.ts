import { type Document, isDocument, isList, type Value } from '@trivium/values';
import type { Environment } from './environment';
import { invalid, malformed } from './errors';
import { parseElementMatch } from './match/condition';
import { compileElementTest, compileFilter, type MatchDetails } from './match/matcher';
import { compileProjection, flatten, isExclusion, isFlag, type Reshape } from './projection';
import { asDocument, asInteger } from './values/expect';
import { fieldPath, type Path, withField } from './values/paths';
import type { Maybe } from './values/types';

/** Changes the projected document, in the light of the stored one. */
type Step = (projected: Document, stored: Document) => Document;

/** Replaces the arrays at a path, or with `isFirstOnly` the first array on the way to it. */
function mapArrays(value: Value, path: Path, change: (items: readonly Value[]) => Value, isFirstOnly: boolean): Value {
  const [name, ...rest] = path;
  if (isList(value)) {
    if (name === undefined || isFirstOnly) return change(value);
    return value.map((item) => (isDocument(item) ? mapArrays(item, path, change, false) : item));
  }
  if (!isDocument(value) || name === undefined || !value.has(name)) return value;
  return withField(value, [name], mapArrays(value.get(name) ?? null, rest, change, isFirstOnly));
}

/** `$slice` with a count, or a skip and a count. With anything else it is the expression of that name. */
function sliceStep(path: Path, operand: Maybe): Step | undefined {
  const bounds = isList(operand) ? operand : [operand ?? null];
  if (!bounds.every(isFlag) || bounds.length !== (isList(operand) ? 2 : 1)) return undefined;
  const [first = 0, count] = bounds.map((bound, index) => asInteger(bound, index === 0 ? -Infinity : 1));
  const slice = (items: readonly Value[]): Value =>
    count === undefined && first >= 0 ? items.slice(0, first) : items.slice(first).slice(0, count);
  return (projected) => asDocument(mapArrays(projected, path, slice, false));
}

function elementStep(path: Path, filter: Document, environment: Environment): Step {
  const [name = '', deeper] = path;
  if (deeper !== undefined) throw malformed('$elemMatch cannot project a nested field.');
  const matches = compileElementTest(parseElementMatch(path, filter), environment);
  return (projected, stored) => {
    const items = stored.get(name);
    const found = isList(items) ? items.find(matches) : undefined;
    return withField(withField(projected, path, undefined), path, found === undefined ? undefined : [found]);
  };
}

function positionalStep(path: Path, filter: Maybe, environment: Environment): Step {
  const matches = compileFilter(filter, environment);
  return (projected, stored) => {
    const details: MatchDetails = {};
    matches(stored, details);
    const pick = (items: readonly Value[]): Value => {
      const item = items[details.position ?? -1];
      if (item === undefined) throw invalid('The positional operator $ found no matching element in the array.');
      return [item];
    };
    return asDocument(mapArrays(projected, path, pick, true));
  };
}

/** The projection of `find`, which adds `$slice`, `$elemMatch` and `array.$` to that of `$project`. */
export function compileFindProjection(projection: Maybe, filter: Maybe, environment: Environment): Reshape {
  const written = [...asDocument(projection ?? new Map())];
  const isPositional = ([name]: [string, Value]): boolean => name.endsWith('.$');
  const positional = written.filter(isPositional).map(([name]) => fieldPath(name.slice(0, -2)));
  if (positional.length > 1) throw malformed('A projection may use the positional operator $ only once.');
  const steps = positional.map((path) => positionalStep(path, filter, environment));
  const fields = positional.map((path): [Path, Value] => [path, true]);
  const [sliced, searched]: [Path[], Path[]] = [[], []];
  for (const [path, value] of flatten(new Map(written.filter((field) => !isPositional(field))))) {
    const slice = isDocument(value) ? sliceStep(path, value.get('$slice')) : undefined;
    const element = isDocument(value) ? value.get('$elemMatch') : undefined;
    if (slice) steps.push(slice);
    else if (element !== undefined) steps.push(elementStep(path, asDocument(element), environment));
    else fields.push([path, value]);
    (slice ? sliced : element === undefined ? [] : searched).push(path);
  }
  // `$slice` leaves the other fields in unless some are included by name. Without it, `$elemMatch` leaves them out.
  const isSearchOnly = searched.length > 0 && sliced.length === 0 && fields.every(([path]) => path[0] === '_id');
  const includes = isSearchOnly || (fields.length > 0 && !isExclusion(fields));
  const all = includes ? [...fields, ...[...sliced, ...searched].map((path): [Path, Value] => [path, true])] : fields;
  const project = all.length > 0 ? compileProjection(all, environment) : undefined;
  return (stored) => steps.reduce((projected, step) => step(projected, stored), project?.(stored) ?? stored);
}
