import { badContent, settleWith } from '../../faults';
import { usual } from '../grid';
import { DELIMITER_NOTE, sampleLines } from './lines';

/** On a tie the earlier wins: commas also stand inside numbers and names. */
const DELIMITERS = ['\t', ';', '|', ','];
const RATED_LINES = 300;

function startsCell(text: string, at: number, delimiters: readonly string[]): boolean {
  let before = at - 1;
  while (text[before] === ' ' && !delimiters.includes(' ')) before--;
  return before < 0 || text[before] === '\n' || delimiters.includes(text.charAt(before));
}

/** Gives a function that rewrites chunks in which a backslash escapes quotes and itself, so that quotes are doubled. */
export function quoteDoubler(delimiter?: string): (chunk: string) => string {
  const delimiters = delimiter === undefined ? DELIMITERS : [delimiter];
  let isInside = false;
  return (chunk) => {
    let closedAt: number | undefined;
    return chunk.replace(/\\["\\]|"/g, (token, at: number) => {
      if (token !== '"') return isInside ? token.replace('\\"', '""').replace('\\\\', '\\') : token;
      if (isInside) closedAt = at;
      // A quote amid a bare cell, as in `5" disk`, opens nothing.
      isInside = !isInside && (closedAt === at - 1 || startsCell(chunk, at, delimiters));
      return token;
    });
  };
}

/** The share of rows that the delimiter cuts into the same number of cells. */
function regularity(text: string, delimiter: string): number {
  const lines = sampleLines(text, delimiter, RATED_LINES).filter(({ cells }) => cells.some((cell) => cell !== null));
  const sizes = lines.map(({ cells }) => cells.length);
  const size = usual(sizes);
  return size > 1 ? sizes.filter((each) => each === size).length / sizes.length : 0;
}

/** Undefined for a file that shows none, having one column. */
export function findDelimiter(text: string): string | undefined {
  const note = DELIMITER_NOTE.exec(text);
  if (note?.index === 0) return note[1];
  const readings = text.includes('\\"') ? [text, quoteDoubler()(text)] : [text];
  const rated = DELIMITERS.map((delimiter) => ({
    delimiter,
    share: Math.max(...readings.map((reading) => regularity(reading, delimiter))),
  }));
  const best = rated.reduce((a, b) => (b.share > a.share ? b : a));
  return best.share > 0.25 ? best.delimiter : undefined;
}

export function checkIsDelimited(text: string): void {
  if (/^\s*(\[\s*)?\{\s*"[^"]*"\s*:/.test(text))
    throw badContent('It holds JSON, not a delimited table.', 'Give it the extension .json.');
  if (text.includes('\0\0\0')) throw badContent('It is not text.', settleWith('encoding'));
}
