export { cypherKeywords } from './syntax/tokens';
export { splitCypherScript } from './syntax/script';
export { compileCypher } from './with-constants';
