export { compileCypher } from './compile';
export { cypherKeywords } from './syntax/tokens';
export { splitCypherScript } from './syntax/script';
