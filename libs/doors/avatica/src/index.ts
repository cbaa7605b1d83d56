export { AvaticaDoor } from './http/door';
