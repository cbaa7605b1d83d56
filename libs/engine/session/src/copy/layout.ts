import type { CopyFile, Entity, Field } from '@trivium/algebra';
import { didYouMean, matchName, TriviumError } from '@trivium/errors';
import type { FileRecord } from '@trivium/formats';
import { types } from '@trivium/values';

/** Decides which field each cell of a file goes to. */
export class Layout {
  private readonly candidates: readonly Field[];
  /** Of a CSV file, once its first row has been seen. */
  private positions: readonly Field[] | undefined;
  private readonly byName = new Map<string, Field>();

  constructor(
    private readonly entity: Entity,
    private readonly listed: readonly Field[] | undefined,
    private readonly file: CopyFile,
  ) {
    this.candidates = listed ?? entity.fields.filter(({ hidden }) => !hidden);
  }

  /** Undefined for a record that holds no data. */
  fieldsOf({ names, cells }: FileRecord): readonly Field[] | undefined {
    if (names) return this.distinct(names.map((name) => this.named(name)));
    const isBlank = cells.length === 1 && cells[0] === null && (this.positions ?? this.candidates).length !== 1;
    if (isBlank) return undefined;
    const isFirst = this.positions === undefined;
    const header = isFirst ? this.headerOf(cells.map((cell) => (typeof cell === 'string' ? cell : ''))) : undefined;
    this.positions ??= header ?? this.inOrder();
    if (cells.length !== this.positions.length) throw this.wrongWidth(cells.length, this.positions.length);
    return header ? undefined : this.positions;
  }

  private inOrder(): readonly Field[] {
    if (!this.listed && this.entity.kind !== 'table')
      throw new TriviumError('INVALID_STATEMENT', `The fields of "${this.entity.name}" have no order.`, {
        hint: 'List them, or give the file a header.',
      });
    return this.candidates;
  }

  /** A header that names only columns decides their order. Unless the statement says, only such a row is a header. */
  private headerOf(names: readonly string[]): readonly Field[] | undefined {
    const { header } = this.file;
    if (header === false) return undefined;
    const takesAnyName = this.entity.kind !== 'table' && !this.listed;
    const namesColumns =
      names.every((name) => this.find(name)) && (!this.listed || names.length === this.listed.length);
    if (takesAnyName && names.length === 1 && /[,;\t]/.test(names[0] ?? '')) throw this.wrongWidth(1, 'several');
    if (takesAnyName || namesColumns) return this.distinct(names.map((name) => this.named(name)));
    if (
      !header &&
      names.some((name) => this.find(name)) &&
      names.filter((name) => this.find(name)).length * 2 > names.length
    )
      throw new TriviumError('INVALID_VALUE', 'It looks like a header, but does not name just the columns.', {
        hint: 'Say (HEADER) to skip it, or (HEADER false) to load it.',
      });
    return header ? this.inOrder() : undefined;
  }

  /** In a collection or a graph, `Name` and `name` are two fields. */
  private find(name: string): Field | undefined {
    if (this.entity.kind !== 'table' && !this.listed) return this.candidates.find((field) => field.name === name);
    return matchName(name, this.candidates, (field) => field.name);
  }

  private named(name: string): Field {
    const mayBeNew = this.entity.kind !== 'table' && !this.listed;
    const field =
      this.byName.get(name) ?? this.find(name) ?? (mayBeNew ? { name, type: types.any, sampled: true } : undefined);
    if (!field) {
      const hint = didYouMean(
        name,
        this.candidates.map((each) => each.name),
      );
      throw new TriviumError('UNKNOWN_COLUMN', `"${name}" is not among the columns that are copied.`, { hint });
    }
    if (this.entity.kind === 'table') this.byName.set(name, field);
    return field;
  }

  private distinct(fields: readonly Field[]): readonly Field[] {
    if (new Set(fields.map(({ name }) => name)).size === fields.length) return fields;
    throw new TriviumError('INVALID_VALUE', 'A column is named twice.');
  }

  private wrongWidth(found: number, expected: number | string): TriviumError {
    return new TriviumError(
      'INVALID_VALUE',
      `It has ${found} field${found === 1 ? '' : 's'}, where ${expected} are expected.`,
      {
        hint: `The DELIMITER is ${JSON.stringify(this.file.delimiter)}, and COPY skips no titles or notes.`,
      },
    );
  }
}
