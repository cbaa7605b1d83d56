import { type Expr, type FrameBound, type SortKey, type WindowCall } from '@trivium/algebra';
import { didYouMean, matchName, type Span, TriviumError } from '@trivium/errors';
import { isNumeric, types } from '@trivium/values';
import type { Expression, Frame, FrameEdge, WindowSpec } from '../syntax/expression';
import { bindAll, bindExpression } from './nested';
import { bindCount } from './paging';
import { type Gathered, rootScope, type Scope } from './scope';
import { bindSortKeys } from './sort-keys';
import { converted } from './typing';

const edgeOrder: readonly FrameEdge['edge'][] = [
  'UNBOUNDED PRECEDING',
  'PRECEDING',
  'CURRENT ROW',
  'FOLLOWING',
  'UNBOUNDED FOLLOWING',
];
const fixedBounds = {
  'UNBOUNDED PRECEDING': 'unboundedPreceding',
  'CURRENT ROW': 'currentRow',
  'UNBOUNDED FOLLOWING': 'unboundedFollowing',
} as const;
const units = { ROWS: 'rows', RANGE: 'range', GROUPS: 'groups' } as const;

const invalid = (message: string, span: Span): TriviumError => new TriviumError('INVALID_STATEMENT', message, { span });

/** A window with what it takes from the one that it names, which must be defined before it. */
function inherited(spec: WindowSpec, defined: Gathered['namedWindows']): WindowSpec {
  if (!spec.base) return spec;
  const { name, span } = spec.base;
  const named = matchName(name, defined, (window) => window.name.name, span);
  if (!named)
    throw new TriviumError('UNKNOWN_OBJECT', `There is no window "${name}".`, {
      span,
      hint: didYouMean(
        name,
        defined.map((window) => window.name.name),
      ),
    });
  const base = inherited(named.spec, defined.slice(0, defined.indexOf(named)));
  const isOrdered = spec.orderBy.length > 0;
  if (
    spec.partitionBy.length > 0 ||
    (isOrdered && base.orderBy.length > 0) ||
    (base.frame && (isOrdered || spec.frame))
  ) {
    throw invalid(`A window can add to "${name}" only an order or a frame that it lacks.`, spec.span);
  }
  return { ...base, orderBy: isOrdered ? spec.orderBy : base.orderBy, frame: spec.frame ?? base.frame };
}

export function bindWindow(scope: Scope, written: WindowSpec): Pick<WindowCall, 'partitionBy' | 'orderBy' | 'frame'> {
  const spec = inherited(written, scope.gathered?.namedWindows ?? []);
  const orderBy = bindSortKeys(scope, spec.orderBy);
  return {
    partitionBy: bindAll(scope, spec.partitionBy),
    orderBy,
    ...(spec.frame && { frame: bindFrame(scope, spec.frame, orderBy) }),
  };
}

function bindFrame(scope: Scope, { unit, start, end, span }: Frame, orderBy: readonly SortKey[]): WindowCall['frame'] {
  if (
    start.edge === 'UNBOUNDED FOLLOWING' ||
    end.edge === 'UNBOUNDED PRECEDING' ||
    edgeOrder.indexOf(start.edge) > edgeOrder.indexOf(end.edge)
  ) {
    throw invalid(`A frame cannot run from ${start.edge} to ${end.edge}.`, span);
  }
  if (unit === 'GROUPS' && orderBy.length === 0) throw invalid('A GROUPS frame needs an ORDER BY.', span);
  const bound = (edge: FrameEdge): FrameBound => {
    if (!('offset' in edge)) return { kind: fixedBounds[edge.edge] };
    const offset =
      unit === 'RANGE' ? rangeOffset(scope, edge.offset, orderBy) : bindCount(scope, edge.offset, 'a frame');
    return { kind: edge.edge === 'PRECEDING' ? 'preceding' : 'following', offset };
  };
  return { unit: units[unit], start: bound(start), end: bound(end) };
}

function rangeOffset({ binding }: Scope, node: Expression, [key, excess]: readonly SortKey[]): Expr {
  const type = key?.expr.type;
  if (!type || excess || !(isNumeric(type) || ['date', 'time', 'timestamp', 'interval'].includes(type.kind))) {
    throw invalid('A RANGE frame with an offset needs an ORDER BY of one number, date or time.', node.span);
  }
  const offset = bindExpression({ ...rootScope(binding), clause: 'a frame' }, node);
  if (!isNumeric(type)) return converted(binding, offset, types.interval, node.span);
  return type.kind === 'decimal' && offset.type.kind === 'decimal'
    ? offset
    : converted(binding, offset, type, node.span);
}
