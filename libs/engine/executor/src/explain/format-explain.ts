import type { ExplainNode } from '@trivium/contracts';

const INDENT = '  ';

function figuresOf({ estimatedRows, actual }: ExplainNode): string {
  const figures = [
    estimatedRows !== undefined && `estimated rows=${estimatedRows}`,
    actual &&
      `actual rows=${actual.rows} bytes=${actual.bytes} round trips=${actual.roundTrips} time=${actual.milliseconds.toFixed(2)} ms`,
  ].filter((figure) => typeof figure === 'string');
  return figures.length > 0 ? ` (${figures.join('; ')})` : '';
}

/** A line for each operator, with its reason or its native text beneath it, and then its inputs. */
export function formatExplain(node: ExplainNode): string[] {
  const { operator, source, detail, reason, native, inputs } = node;
  const heading =
    [operator, source && `on ${source}${detail ? ':' : ''}`, detail].filter(Boolean).join(' ') + figuresOf(node);
  const notes = [...(reason ? [`in the gateway: ${reason}`] : []), ...(native?.split('\n') ?? [])];
  return [
    heading,
    ...[...notes.map((line) => `| ${line}`), ...inputs.flatMap(formatExplain)].map((line) => INDENT + line),
  ];
}
