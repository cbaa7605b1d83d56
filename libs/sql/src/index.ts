export { compileSql } from './compile';
export { escapeFunctions, sqlFunctions } from './functions';
export { sqlKeywords } from './parser/keywords';
