export { type Gateway, startGateway } from './gateway';
export type { AdapterEndpoint, GatewayOptions } from './options';
export { changeSecretKey } from './secret-key';
