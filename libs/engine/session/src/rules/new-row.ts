import {
  type Assignment,
  call,
  cast,
  type EntityRef,
  type Expr,
  type Field,
  isRepeatable,
  literal,
  ONE_ROW,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import { type DataType, types } from '@trivium/values';
import { isWholeField } from '../access/needs';
import { hasSubquery } from './leaks';
import type { Row } from './row';

/** As a source describes a constant default: a string in quotes, a number or a truth value. */
const CONSTANT = /^'((?:[^']|'')*)'(?:::[\w ]+)?$|^(-?[\d.]+|true|false)$/i;

/** A row as a write will leave it, worked out before the write so that a refused one is never made. */
export class NewRow implements Row {
  readonly isNew = true;
  /** A value that was asked for may differ from the stored one. */
  hasChanged = false;

  /** @param stored the row before an update */
  constructor(
    private readonly entity: EntityRef,
    private readonly assignments: readonly Assignment[],
    private readonly stored?: Row,
  ) {}

  valueOf(field: Field, type = field.type): Expr {
    const assignment =
      this.assignments.find((each) => each.field.name === field.name) ??
      this.assignments.find((each) => isWholeField(each.field) && !field.role);
    if (field.generated === 'expression' || (isWholeField(field) && !assignment)) throw this.unknowable(field);
    if (!assignment && this.stored) return this.stored.valueOf(field, type);
    if (assignment?.field.facet)
      throw notSupported(`Setting "${field.name}", which a policy checks, to a temporal value or a point in Cypher`, {
        hint: 'Use SQL.',
      });
    this.hasChanged = true;
    const { value } = assignment ?? {};
    if (!value) return this.defaultOf(field, type);
    // It is evaluated once for the check and once for the write.
    if (hasSubquery(value) || !isRepeatable({ kind: 'filter', input: ONE_ROW, conjuncts: [value] }))
      throw notSupported(`Setting "${field.name}", which a policy checks, to a subquery or a random value`);
    if (assignment?.field.name === field.name) return cast(value, type);
    // `field` alone would also find the name in another letter case.
    const name = literal(field.name, types.text);
    return cast(call('field', [call('keep_fields', [value, name]), name]), type);
  }

  private defaultOf(field: Field, type: DataType): Expr {
    if (field.generated || field.role) throw this.unknowable(field);
    if (field.default === undefined || /^NULL\b/i.test(field.default)) return literal(null, type);
    const [, text, other] = CONSTANT.exec(field.default) ?? [];
    const constant = text?.replaceAll("''", "'") ?? other;
    if (constant === undefined) throw this.unknowable(field);
    return cast(literal(constant, types.text), type);
  }

  private unknowable({ name }: Field): Error {
    return notSupported(
      `A write to "${this.entity.name}" whose policy checks the value that its source gives "${name}"`,
      {
        hint: 'Give the column a value in the statement.',
      },
    );
  }
}
