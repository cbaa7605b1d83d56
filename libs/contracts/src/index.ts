export * from './backend';
export * from './commit-log';
export * from './execution';
export * from './language';
export * from './limits';
export * from './patterns';
export * from './schemas';
export * from './session';
