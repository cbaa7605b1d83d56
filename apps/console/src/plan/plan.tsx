import type { ExplainNode } from '@trivium/console-door/api';
import type { ComponentChildren, VNode } from 'preact';
import { colourOfSource } from '../colours';
import { CopyButton } from '../controls/copy-button';
import { counted, duration } from '../figures';
import { type Timing, timingsOf } from './timing';

/** More boxes than this do not fit side by side, so the plan becomes an outline. */
const MAX_BREADTH = 3;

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

const breadthOf = ({ inputs }: ExplainNode): number => inputs.reduce((sum, input) => sum + breadthOf(input), 0) || 1;

function Time({ timing: { milliseconds, share, isSlowest } }: { readonly timing: Timing }): VNode {
  return (
    <p class={isSlowest ? 'time slowest' : 'time'} title="Its own time, without the wait for its inputs">
      <span class="meter" style={{ '--share': share }} />
      {isSlowest && 'slowest: '}
      {duration(milliseconds)} · {Math.round(100 * share)}%
    </p>
  );
}

/** The children stand above the native text, which can be pages long. */
function Step({ node, children }: { readonly node: ExplainNode; readonly children: ComponentChildren }): VNode {
  const { operator, source, detail, native, actual } = node;
  return (
    <div title={flowOf(node)}>
      <h3>
        <span>{operator}</span>
        {source && <span class="chip">{source}</span>}
        <code>{detail}</code>
        {native && <CopyButton label="Copy the text of the fragment" text={() => native} />}
      </h3>
      {children}
      {native && <pre>{native}</pre>}
      {!actual && detail?.includes('bind join') && <p class="muted">The join's keys are filled in when it runs.</p>}
    </div>
  );
}

function Box({ node, timings }: { node: ExplainNode; timings: ReadonlyMap<ExplainNode, Timing> }): VNode {
  const { source } = node;
  const chain = chainFrom(node);
  const inputs = chain.at(-1)?.inputs ?? [];
  const reasons = new Set(chain.flatMap(({ reason }) => reason ?? []));
  const flow = flowOf(node);
  const timing = timings.get(node);
  const time = timing && <Time timing={timing} />;
  return (
    <li style={{ '--breadth': breadthOf(node) }}>
      <div class="stem">{flow && <span>{flow}</span>}</div>
      <div class={source ? 'box fragment' : 'box'} style={source && { '--colour': colourOfSource(source) }}>
        {chain.map((step, index) => (
          <Step key={index} node={step}>
            {source && time}
          </Step>
        ))}
        {reasons.size > 0 && <p class="muted">In the gateway: {[...reasons].join('; ')}</p>}
        {!source && time}
      </div>
      {inputs.length > 0 && (
        <ul>
          {inputs.map((input, index) => (
            <Box key={index} node={input} timings={timings} />
          ))}
        </ul>
      )}
    </li>
  );
}

/** Rows flow upwards. What a source runs has its colour, and what the gateway runs has none. */
export function Plan({ root }: { readonly root: ExplainNode }): VNode {
  return (
    <div
      class={breadthOf(root) > MAX_BREADTH ? 'view plan' : 'view plan slender'}
      role="figure"
      aria-label="Plan"
      tabIndex={0}
    >
      <ul>
        <Box node={root} timings={timingsOf(root)} />
      </ul>
    </div>
  );
}
