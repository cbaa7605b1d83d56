export { PostgresDoor } from './door';
