export { compileMql } from './compile';
