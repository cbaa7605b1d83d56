export { type EmbeddedStore, startEmbeddedStore } from './store';
