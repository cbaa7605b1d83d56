import { required } from '@trivium/errors';
import { bind, bindAll, type Code, when } from '../code';
import { checked, elementOf, fieldOf } from '../term';
import { castRendering } from './casts';
import { logicRenderings } from './logic';
import { numberRenderings } from './numbers';
import { computed, type Renderings } from './rendering';
import { temporalRenderings } from './temporal';
import { textRenderings } from './text';

/** `$arrayElemAt` would count a negative position from the end. */
const itemAt = (array: Code, position: Code): Code =>
  bindAll([array, position], (list, at) =>
    when({ $and: [{ $isArray: [list] }, { $gte: [at, 1] }] }, { $arrayElemAt: [list, { $subtract: [at, 1] }] }, null),
  );

const nestingRenderings: Renderings = {
  field: {
    support: [{ args: [['document', 'array', 'any'], ['text']] }],
    render: ({ args: [owner, name], type, faults }) =>
      fieldOf(
        owner,
        required(typeof name?.constant === 'string' ? name.constant : undefined, 'field name'),
        type,
        faults,
      ),
  },
  item: {
    support: [{ args: [['array', 'any'], ['integer']] }],
    render: ({ args: [array, position], type, faults }) =>
      elementOf(array, itemAt(array.code, checked(required(position), faults)), type),
  },
  cardinality: computed([{}], ({ args: [array], faults }) =>
    bind(checked(array, faults), (list) => when({ $isArray: [list] }, { $size: list }, null)),
  ),
};

export const renderings: Renderings = {
  ...logicRenderings,
  ...numberRenderings,
  ...textRenderings,
  ...temporalRenderings,
  ...nestingRenderings,
  cast: castRendering,
};
