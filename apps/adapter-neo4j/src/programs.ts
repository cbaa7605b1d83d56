import {
  type CypherOperation,
  isWrite,
  resultTypesOf,
  type SchemaFragment,
  targetOf,
  walk,
  graphChanges,
} from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import { matchAll } from './describe';
import { concealMarkers, withoutMarkers } from './markers/conceal';
import { checkName, MARKER } from './markers/recovery';
import { compileRead, type Program } from './relational/read';
import type { Statement } from './relational/statement';
import { compileWrite } from './relational/write';
import type { Changes } from './server';
import { cypherCell } from './values/from-neo4j';
import { toNeo4j } from './values/to-neo4j';

function wholeStatement(operation: CypherOperation, { fragment, parameters: values = [] }: FragmentRequest): Program {
  const { outline } = operation;
  if (!outline) throw notSupported('Cypher from a gateway that is older than the adapter');
  const text = concealMarkers(operation.text, outline);
  const parameters = Object.fromEntries(
    operation.parameterNames.map((name, index) => [name, toNeo4j(values[index] ?? null)]),
  );
  return {
    text,
    async *run(runner) {
      if (outline.mergesAnyNode && (await runner.query(`MATCH (:${MARKER}) RETURN 1 LIMIT 1`)).length > 0) {
        throw new TriviumError(
          'TRANSACTION_CONFLICT',
          'A MERGE of any node at all could match the marker of a commit.',
          {
            hint: 'Give the node a label or a property.',
          },
        );
      }
      if (!operation.returnsRows) {
        yield countRows(await runner.run(text, parameters));
        return;
      }
      let changes: Changes = {};
      for await (const block of runner.records(text, parameters, (made) => (changes = made)))
        yield block.map((record) => record.map((cell) => cypherCell(withoutMarkers(cell))));
      if (!operation.endsWithChanges) return;
      const blanks = resultTypesOf(fragment)
        .slice(1)
        .map(() => null);
      yield [[...blanks, countsOf(changes)]];
    },
  };
}

const countsOf = (changes: Changes): bigint[] => graphChanges.map((kind) => BigInt(changes[kind] ?? 0));

function countRows(changes: Changes): bigint[][] {
  const total = Object.values(changes).reduce((sum, count) => sum + count, 0);
  return [BigInt(total), ...countsOf(changes)].map((count) => [count]);
}

/** A label exists only through its nodes, so emptying one is all that SQL's DDL can mean here. */
function schemaChange({ change }: SchemaFragment): Program {
  if (change.kind !== 'truncate') {
    const hint = 'A Neo4j source is one database, whose indexes and constraints are changed in Cypher.';
    throw notSupported(`The schema change ${change.kind} at Neo4j`, { hint });
  }
  checkName(change.entity);
  return {
    text: `${matchAll('label', change.entity)} DELETE e`,
    async *run(runner) {
      const isLabel = (await runner.query(`${matchAll('label', change.entity)} RETURN 1 LIMIT 1`)).length > 0;
      await runner.run(`${matchAll(isLabel ? 'label' : 'relationship', change.entity)} DELETE e`);
      yield* [];
    },
  };
}

export function compile(statement: Statement): Program {
  const { fragment } = statement.request;
  switch (fragment.kind) {
    case 'relational': {
      const { root } = fragment;
      walk(root, { plan: (node) => node.kind === 'scan' && checkName(node.entity.name) });
      if (!isWrite(root)) return compileRead(root, statement);
      checkName(targetOf(root).name);
      return compileWrite(root, statement);
    }
    case 'graph':
      if (fragment.operation.kind === 'cypher') return wholeStatement(fragment.operation, statement.request);
      throw notSupported(`The graph operation ${fragment.operation.kind} at Neo4j`);
    case 'schema':
      return schemaChange(fragment);
    case 'document':
      throw notSupported('A MongoDB command at Neo4j');
  }
}
