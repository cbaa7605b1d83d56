import { cpus, loadavg, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { startSourceServer } from './postgres-data';
import { figure } from './report';
import { Stage, type Workload } from './stage';
import { audit, rowPolicy } from './workloads/access';
import { batchInsert, largeRead, mysqlRead } from './workloads/bulk';
import { distantSource } from './workloads/distant-source';
import { documentScan, everydaySql } from './workloads/everyday';
import { files } from './workloads/files';
import { languagesOnTables, storedCollections, storedGraphs } from './workloads/languages';
import { largeCsv, slowStream, spillingJoin } from './workloads/memory';
import { mergeEngine } from './workloads/merge-engine';
import { pointReads, readsDuringMerge } from './workloads/point-reads';
import { copyIn, copyOut, describeTable, pgbench } from './workloads/postgres-door';
import { threeStores } from './workloads/three-stores';
import { tpchOnMysqlAndPostgres, tpchOnOneSource, tpchOnTwoSources } from './workloads/tpch';

const workloads: Record<string, Workload> = {
  'point-reads': pointReads,
  'large-read': largeRead,
  'mysql-read': mysqlRead,
  'batch-insert': batchInsert,
  pgbench,
  'copy-out': copyOut,
  'copy-in': copyIn,
  'describe-table': describeTable,
  'three-stores': threeStores,
  'everyday-sql': everydaySql,
  'document-scan': documentScan,
  'distant-source': distantSource,
  'reads-during-merge': readsDuringMerge,
  'tpch-one-source': tpchOnOneSource,
  'tpch-two-sources': tpchOnTwoSources,
  'tpch-mysql': tpchOnMysqlAndPostgres,
  'merge-engine': mergeEngine,
  'languages-on-tables': languagesOnTables,
  'stored-collections': storedCollections,
  'stored-graphs': storedGraphs,
  'row-policy': rowPolicy,
  audit,
  'slow-stream': slowStream,
  'spilling-join': spillingJoin,
  files,
  'large-csv': largeCsv,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: 'string', multiple: true, default: ['0.1', '1'] } },
});
if (!positionals.every((name) => name in workloads) || !values.scale.every((scale) => ['0.1', '1'].includes(scale))) {
  console.error(`Usage: npm run bench -- [--scale 0.1|1] [${Object.keys(workloads).join(' | ')}]...`);
  process.exit(2);
}

console.log(`${cpus().length} × ${cpus()[0]?.model}, ${figure(totalmem() / 2 ** 30)} GiB, Node ${process.version}`);
const server = await startSourceServer();
let stage: Stage | undefined;
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => Promise.resolve(stage?.close()).finally(() => process.exit(1)));
for (const name of positionals.length > 0 ? positionals : Object.keys(workloads)) {
  for (const scale of values.scale) {
    console.log(`\n${name} at scale ${scale} (load average ${figure(loadavg()[0]!)})`);
    stage = new Stage(server, Number(scale));
    await workloads[name]!(stage).catch((error: unknown) => {
      console.error(error);
      process.exitCode = 1;
    });
    await stage.close();
  }
}
await server.stop();
