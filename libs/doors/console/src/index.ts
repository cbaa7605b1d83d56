export { ConsoleDoor } from './door';
export type { ConsoleOptions } from './options';
