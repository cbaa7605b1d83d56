import type { Adapter } from '@trivium/adapter-sdk';
import { FilesBackend } from './backend';
import { folderOptions } from './options';
import { Store } from './store';
import { Tables } from './tables';

/** @param root an absolute folder, which no source can leave */
export function filesAdapter(root: string): Adapter {
  const store = new Store(root);
  return {
    type: 'files',
    open: async (options) => new FilesBackend(new Tables(root, folderOptions(options), store), store),
  };
}
