import type { ShowSubject } from '@trivium/contracts';
import { locate } from '../binder/names';
import type { Scope } from '../binder/scope';
import type { Show } from '../syntax/statement';

export function bindShow(scope: Scope, { body, span }: Show): ShowSubject {
  const { knowledge } = scope.binding;
  switch (body.kind) {
    case 'setting':
    case 'settings':
    case 'namespaces':
      return body;
    case 'grants':
      return { kind: body.kind, grantee: body.grantee?.name };
    case 'tables':
      return { ...body, namespace: knowledge.namespace(body.namespace ?? { name: scope.namespace, span }) };
    case 'columns':
    case 'definition': {
      const { namespace, name } = locate(scope, body.name);
      return { kind: body.kind, namespace, name: knowledge.entity(namespace, name).name };
    }
  }
}
