// Loaded into a gateway, in place of a cluster's DNS: the name in REPLICAS has an address for each replica.
import dns from 'node:dns/promises';
import { syncBuiltinESMExports } from 'node:module';

const [name, ...addresses] = process.env.REPLICAS.split(' ');
const { lookup } = dns;
dns.lookup = async (host, options) =>
  host === name ? addresses.map((address) => ({ address, family: 4 })) : lookup(host, options);
syncBuiltinESMExports();
