import type { Adapter } from '@trivium/adapter-sdk';
import { backendOf } from '@trivium/adapter-sdk/row-source';
import { folderOptions } from './options';
import { filesSource } from './source';

/** @param root an absolute folder, which no source can leave */
export const filesAdapter = (root: string): Adapter => ({
  type: 'files',
  open: async (options) => backendOf(filesSource(root, folderOptions(options))),
});
