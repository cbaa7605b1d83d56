import { readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { adapterTypes } from '../../apps/cli/src/adapter-types';
import { adapter, everySetting, server } from '../../apps/cli/src/settings/catalogue';

const read = (name) => readFileSync(new URL(`../../deploy/kubernetes/${name}`, import.meta.url), 'utf8');
const kustomization = parse(read('kustomization.yaml'));
const resourcesIn = (name) =>
  parseAllDocuments(read(name), { merge: true })
    .map((document) => document.toJS())
    .flatMap((resource) => resource.items ?? resource);
const resources = kustomization.resources.flatMap(resourcesIn);
const named = (kind, name) => resources.find((each) => each.kind === kind && each.metadata.name === name);
const deployments = resources.filter(({ kind }) => kind === 'Deployment');
const variables = parseEnv([...kustomization.configMapGenerator[0].literals, read('secrets.example.env')].join('\n'));

async function validate(resource) {
  const models = await import(/* @vite-ignore */ `kubernetes-models/${resource.apiVersion}/${resource.kind}`);
  new models[resource.kind](resource).validate();
}

it.each([...resources, ...resourcesIn('../trino/trino.yaml')])(
  "$kind $metadata.name fits Kubernetes's schema",
  (resource) => expect(validate(resource)).resolves.toBeUndefined(),
);

it('would notice a manifest that does not fit', async () => {
  const broken = structuredClone(deployments[0]);
  broken.spec.template.spec.containers[0].ports[0].containerPort = 'prism';
  await expect(validate(broken)).rejects.toThrow(/containerPort/);
});

it.each(deployments)('$metadata.name is replicated, reachable, probed and limited', ({ metadata: { name }, spec }) => {
  const { metadata, spec: pod } = spec.template;
  expect(metadata.labels).toMatchObject({ ...spec.selector.matchLabels, ...named('Service', name).spec.selector });
  expect(named('HorizontalPodAutoscaler', name).spec).toMatchObject({ scaleTargetRef: { name }, minReplicas: 2 });
  expect(pod.enableServiceLinks).toBe(false);
  const [container] = pod.containers;
  const pgPort = container.args[container.args.indexOf('--pg-port') + 1];
  const ports = name === 'gateway' ? [server.port.default, server.httpPort.default, pgPort] : [adapter.port.default];
  expect(container.ports.map(({ containerPort }) => String(containerPort))).toEqual(ports);
  for (const path of ['livenessProbe', 'readinessProbe', 'resources.limits.memory', 'resources.requests.cpu']) {
    expect(container).toHaveProperty(path);
  }
});

it('points the gateway at a headless service for each adapter', () => {
  for (const entry of variables.TRIVIUM_ADAPTERS.split(',')) {
    const [type, host, port] = entry.split(/[=:]/);
    expect(adapterTypes.has(type)).toBe(true);
    expect(named('Service', host).spec).toMatchObject({ clusterIP: 'None', ports: [{ port: Number(port) }] });
    expect(named('Deployment', host).spec.template.spec.containers[0].args).toEqual(['adapter', type]);
  }
});

it('sets only variables that Trivium reads', () => {
  const known = everySetting.map(({ name }) => `TRIVIUM_${name.toUpperCase().replaceAll('-', '_')}`);
  expect(known).toEqual(expect.arrayContaining(Object.keys(variables)));
});

it('asks for a PostgreSQL that holds every pool, at full scale and during an update', () => {
  const pods = (name) => Math.ceil(named('HorizontalPodAutoscaler', name).spec.maxReplicas * 1.25);
  const needed = pods('gateway') * 21 + pods('adapter-postgres') * (Number(variables.TRIVIUM_STORE_POOL_SIZE) + 8);
  expect(Number(/max_connections = (\d+)/.exec(read('secrets.example.env'))[1])).toBeGreaterThan(needed);
});
