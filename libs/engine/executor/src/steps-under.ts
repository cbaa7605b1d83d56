import type { Step } from '@trivium/planner';

export function stepsUnder(step: Step): readonly Step[] {
  if (step.kind === 'merge') return step.inputs.map((input) => input.step);
  if (step.kind === 'delegated' || step.kind === 'transform') return step.inputs;
  if (step.kind === 'fragment') return [...step.inputs.values()];
  if (step.kind === 'shortcut') return [step.attempt, step.input];
  if (step.kind === 'calls') return [step.arguments, step.call];
  if (step.kind === 'changes' && step.lock) return [step.input, step.lock.keys];
  return 'input' in step ? [step.input] : [];
}
