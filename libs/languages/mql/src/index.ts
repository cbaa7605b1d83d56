export { compileMql } from './compile';
export { methodNames } from './methods/resolve';
export { splitMqlScript } from './syntax/parser';
