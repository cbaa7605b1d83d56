export { compileCypher } from './compile';
export { cypherKeywords } from './syntax/tokens';
