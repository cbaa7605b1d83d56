import type { ExplainNode } from '@trivium/console-door/api';
import type { VNode } from 'preact';
import { colourOfSource } from '../colours';
import { counted, duration } from '../figures';

/** What flows out of an operator: as measured, or else as expected. */
function flowOf({ actual, estimatedRows }: ExplainNode): string | undefined {
  if (actual) return `${counted(actual.rows, 'row')} · ${duration(actual.milliseconds)}`;
  return estimatedRows === undefined ? undefined : `about ${counted(Math.round(estimatedRows), 'row')}`;
}

/** Operators of the gateway that only feed each other share a box, unless their rows were measured. */
function chainFrom(node: ExplainNode): ExplainNode[] {
  const [input, other] = node.inputs;
  const continues = input && !other && !node.source && !input.source && !input.actual;
  return continues ? [node, ...chainFrom(input)] : [node];
}

function Box({ node }: { readonly node: ExplainNode }): VNode {
  const { source } = node;
  const chain = chainFrom(node);
  const inputs = chain.at(-1)?.inputs ?? [];
  const reasons = new Set(chain.flatMap(({ reason }) => reason ?? []));
  const flow = flowOf(node);
  return (
    <li>
      <div class="stem">{flow && <span>{flow}</span>}</div>
      <div class={source ? 'box fragment' : 'box'} style={source && { '--colour': colourOfSource(source) }}>
        {chain.map((step, index) => (
          <div key={index} title={[step.detail, flowOf(step)].filter(Boolean).join('\n')}>
            <h3 tabIndex={0}>
              <span>{step.operator}</span>
              {source && <span class="chip">{source}</span>}
              <code>{step.detail}</code>
            </h3>
            {step.native && <pre tabIndex={0}>{step.native}</pre>}
          </div>
        ))}
        {reasons.size > 0 && <p class="muted">In the gateway: {[...reasons].join('; ')}</p>}
      </div>
      {inputs.length > 0 && (
        <ul>
          {inputs.map((input, index) => (
            <Box key={index} node={input} />
          ))}
        </ul>
      )}
    </li>
  );
}

/** Rows flow upwards. What a source runs has its colour, and what the gateway runs has none. */
export function Plan({ root }: { readonly root: ExplainNode }): VNode {
  return (
    <div class="view plan" role="figure" aria-label="Plan">
      <ul>
        <Box node={root} />
      </ul>
    </div>
  );
}
