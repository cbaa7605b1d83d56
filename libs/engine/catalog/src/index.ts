export { Catalog } from './catalog';
export type { ContainerSchema, DescribedEntity } from './container-schema';
export type { CatalogEditor } from './editor';
export { withDriverTlsRules } from './migrations/source-options';
export * from './records';
export { Source } from './source';
export { type Connector, mayHold, namespaceName, Sources } from './sources';
