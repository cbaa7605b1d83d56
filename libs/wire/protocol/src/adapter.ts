export * from './generated/trivium/adapter/v1/adapter';
