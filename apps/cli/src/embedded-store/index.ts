export { type EmbeddedStore, startEmbeddedStore } from './store';
export { copyEmbeddedStore } from './base-backup';
export { ACCESS_FILE, CLUSTER_FOLDER } from './settings';
export { withoutTls } from './settings';
