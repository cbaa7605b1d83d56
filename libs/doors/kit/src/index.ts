export * from './keys';
export * from './leases';
export * from './listen';
export * from './statements';
export * from './type-info';
