import { bindExpressionNode } from './expressions';
import type { Binders } from './nested';
import { bindBodyNode, bindQueryNode } from './queries';

export const binders: Binders = { expression: bindExpressionNode, query: bindQueryNode, body: bindBodyNode };
