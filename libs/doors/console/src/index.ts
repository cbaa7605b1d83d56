export { ConsoleDoor, type ConsoleOptions } from './door';
