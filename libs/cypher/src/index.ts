export { compileCypher } from './compile';
