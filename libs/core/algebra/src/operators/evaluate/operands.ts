import { required, TriviumError } from '@trivium/errors';
import { asBuffer, type DataType, DateValue, Interval, isList, TimestampValue, type Value } from '@trivium/values';

/** A call without its operands. */
export interface Signature {
  readonly operator: string;
  readonly args: readonly { readonly type: DataType }[];
  readonly type: DataType;
}

/** The values of one call, read as the types that the operator table gave them. */
export class Operands {
  constructor(
    readonly signature: Signature,
    readonly values: readonly Value[],
  ) {}

  get result(): DataType {
    return this.signature.type;
  }

  type(index: number): DataType {
    return required(this.signature.args[index]).type;
  }

  value(index: number): Value {
    return this.values[index] ?? null;
  }

  text(index: number, absent?: string): string {
    const value = this.values[index] ?? absent;
    return typeof value === 'string' ? value : this.misread();
  }

  number(index: number, absent?: number): number {
    const value = this.values[index] ?? absent;
    return typeof value === 'number' ? value : this.misread();
  }

  bigint(index: number): bigint {
    const value = this.values[index];
    return typeof value === 'bigint' || typeof value === 'number' ? BigInt(value) : this.misread();
  }

  bytes(index: number): Buffer {
    const value = this.values[index];
    return value instanceof Uint8Array ? asBuffer(value) : this.misread();
  }

  list(index: number): readonly Value[] {
    const value = this.values[index];
    return isList(value) ? value : this.misread();
  }

  date(index: number): DateValue {
    const value = this.values[index];
    return value instanceof DateValue ? value : this.misread();
  }

  timestamp(index: number): TimestampValue {
    const value = this.values[index];
    return value instanceof TimestampValue ? value : TimestampValue.ofDate(this.date(index));
  }

  interval(index: number): Interval {
    const value = this.values[index];
    return value instanceof Interval ? value : this.misread();
  }

  private misread(): never {
    throw new TriviumError('INTERNAL', `An operand of ${this.signature.operator} is not of its declared type.`);
  }
}

export type Implementations = Readonly<Record<string, (operands: Operands) => Value>>;
