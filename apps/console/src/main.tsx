import { render, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Gateway } from './gateway/gateway';
import { Login } from './login';
import './styles/index.css';
import { Workspace } from './workspace';

function Console(): VNode {
  const [notice, setNotice] = useState<string>();
  const [gateway, setGateway] = useState(() => Gateway.resume(leave));
  function leave(reason?: string): void {
    setNotice(reason);
    setGateway(undefined);
  }
  if (gateway) return <Workspace gateway={gateway} />;
  return <Login notice={notice} logIn={async (credentials) => setGateway(await Gateway.logIn(credentials, leave))} />;
}

render(<Console />, document.body);
