export * from './adapter';
export * from './serve';
export * from './options';
export * from './sampling';
