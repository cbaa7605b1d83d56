export * from './chunks';
export * from './failures';
export * from './outbox';
export * from './transport';
