export { type GrpcDoor, type GrpcDoorOptions, openGrpcDoor } from './grpc/door';
export { openPrismDoor, type PrismDoor, type PrismDoorOptions } from './socket/door';
