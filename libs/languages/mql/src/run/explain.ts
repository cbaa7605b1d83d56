import type { ExplainNode } from '@trivium/contracts';
import { onlyField, shellText } from '@trivium/documents';
import type { Document } from '@trivium/values';

/**
 * A plan with the stages that the gateway runs on its documents.
 * @param reason why the first of them stays there
 */
export const withStages = (source: ExplainNode, stages: readonly Document[], reason?: string): ExplainNode =>
  stages.map(onlyField).reduce<ExplainNode>(
    (input, [operator, operand], index) => ({
      operator,
      detail: shellText(operand),
      reason: index === 0 ? reason : undefined,
      inputs: [input],
    }),
    source,
  );
