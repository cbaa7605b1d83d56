export * from './adapter';
export * from './serve';
