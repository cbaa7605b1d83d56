export * from './dialect';
export * from './framing';
export * from './reader';
export * from './tags';
export * from './value-reader';
export * from './value-writer';
export * from './writer';
