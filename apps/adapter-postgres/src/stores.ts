import type { Model } from '@trivium/algebra';
import { collectionStore } from './collections';
import { graphStore } from './graphs/store';
import type { ModelStore } from './model-store';

/** The models that a schema can hold instead of tables. */
export const modelStores: Partial<Record<Model, ModelStore>> = { document: collectionStore, graph: graphStore };
