export type * from './driver';
export * from './options';
export * from './pool';
export * from './pooled-source';
export * from './results';
