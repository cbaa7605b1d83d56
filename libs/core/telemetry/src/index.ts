export * from './log';
export * from './tracing';
