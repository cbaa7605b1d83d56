export { compileMql } from './compile';
export { methodNames } from './methods/resolve';
