export * from './budget';
export * from './heap';
export * from './semaphore';
export * from './waiting';
export * from './parsing';
export * from './rows';
export * from './pacer';
export * from './query-memory';
