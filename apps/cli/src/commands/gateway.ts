import { serve } from '../serve';
import { standalone } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';
import { stopSignal } from '../stop-signal';

export async function run(configuration: Configuration): Promise<void> {
  const backing = {
    catalogUrl: configuration.get(standalone.catalogUrl),
    storeUrl: configuration.get(standalone.storeUrl),
    secretKey: configuration.get(standalone.secretKey),
    adapters: new Map(),
  };
  await serve(configuration, backing, stopSignal());
  process.exit(0);
}
