export * from './connect-source';
export type { SourceConnection } from './replica';
