export { openPrismDoor, type PrismDoor, type PrismDoorOptions } from './socket/door';
