import type { ExplainNode } from '@trivium/console-api';
import type { VNode } from 'preact';
import { colourOfSource } from '../colours';
import { counted, duration } from '../figures';

/** What flows out of an operator: as measured, or else as expected. */
function flowOf({ actual, estimatedRows }: ExplainNode): string | undefined {
  if (actual) return `${counted(actual.rows, 'row')} · ${duration(actual.milliseconds)}`;
  return estimatedRows === undefined ? undefined : `about ${counted(Math.round(estimatedRows), 'row')}`;
}

function Operator({ node }: { readonly node: ExplainNode }): VNode {
  const { operator, detail, source, native, reason, inputs } = node;
  const flow = flowOf(node);
  return (
    <li>
      <div class="stem">{flow && <span>{flow}</span>}</div>
      <div class={source ? 'operator fragment' : 'operator'} style={source && { '--colour': colourOfSource(source) }}>
        <h3>
          {operator}
          {source && <span class="chip">{source}</span>}
          {detail && <code>{detail}</code>}
        </h3>
        {reason && <p class="muted">In the gateway: {reason}</p>}
        {native && <pre tabIndex={0}>{native}</pre>}
      </div>
      {inputs.length > 0 && (
        <ul>
          {inputs.map((input, index) => (
            <Operator key={index} node={input} />
          ))}
        </ul>
      )}
    </li>
  );
}

/** Rows flow upwards. What a source runs has its colour, and what the gateway runs has none. */
export function Plan({ root }: { readonly root: ExplainNode }): VNode {
  return (
    <div class="view plan" tabIndex={0} role="figure" aria-label="Plan">
      <ul>
        <Operator node={root} />
      </ul>
    </div>
  );
}
