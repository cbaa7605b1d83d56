export * from './generated/polypheny/protointerface/catalog';
export * from './generated/polypheny/protointerface/connection';
export * from './generated/polypheny/protointerface/product';
export * from './generated/polypheny/protointerface/service';
