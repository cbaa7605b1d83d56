import { pipeline } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { parse as parseWhole } from 'csv-parse/sync';
import { badFile, type FileRecord, MAX_RECORD_CHARACTERS, textOf } from './records';

interface CsvDialect {
  readonly delimiter: string;
  /** NULL is this text without quotes, so the same text in quotes stays text. */
  readonly nullText: string;
}

const STANDARD: CsvDialect = { delimiter: ',', nullText: '' };

export function csvLine(cells: readonly (string | null)[], { delimiter, nullText } = STANDARD): string {
  const field = (text: string | null): string => {
    if (text === null) return nullText;
    const needsQuotes = text === nullText || text.includes(delimiter) || /["\r\n]/.test(text);
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return `${cells.map(field).join(delimiter)}\n`;
}

/** Every cell is text or NULL, exactly as it is written. */
export async function* readCsv(
  path: string,
  { delimiter, nullText }: CsvDialect,
  encoding?: string,
): AsyncGenerator<FileRecord> {
  // The parser tells which fields were quoted only at a high price for each, so just the doubtful records pay that.
  const options = { delimiter, relax_column_count: true, record_delimiter: ['\r\n', '\n', '\r'] };
  const parser = parse({ ...options, raw: true, max_record_size: MAX_RECORD_CHARACTERS });
  pipeline(textOf(path, encoding), parser, () => undefined);
  const records: AsyncIterable<{ record: string[]; raw: string }> = parser;
  let row = 0;
  try {
    for await (const { record, raw } of records) {
      const isDoubtful = raw.includes(`"${nullText}"`) && record.includes(nullText);
      const [cells = []] = isDoubtful
        ? parseWhole(raw, { ...options, cast: (text, { quoting }) => (text === nullText && !quoting ? null : text) })
        : [record.map((text) => (text === nullText ? null : text))];
      yield { place: `row ${++row}`, cells };
    }
  } catch (error) {
    throw error instanceof CsvError ? badFile(`${error.message.slice(0, 200)}.`) : error;
  }
}
