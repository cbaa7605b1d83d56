export { Engine, type EngineOptions } from './engine';
export type { StatementReport } from './activity';
export type { AuditOptions } from './audit/trail';
export type { MergingOptions } from './merge-engine/choice';
