export * from './keys';
export * from './listen';
export * from './statements';
export * from './type-info';
