export { backendOf } from './backend';
export { fitValue } from './fit';
export * from './row-source';
