export * from './chunks';
export * from './connect-method';
export * from './das/environment';
export * from './das/types';
export * from './das/values';
export * from './failures';
export * from './outbox';
export * from './transport';
