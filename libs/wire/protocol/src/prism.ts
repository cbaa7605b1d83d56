export * from './generated/org/polypheny/prism/catalog';
export * from './generated/org/polypheny/prism/connection';
export * from './generated/org/polypheny/prism/envelope';
export * from './generated/org/polypheny/prism/frame';
export * from './generated/org/polypheny/prism/product';
export * from './generated/org/polypheny/prism/statement';
export * from './generated/org/polypheny/prism/value';
