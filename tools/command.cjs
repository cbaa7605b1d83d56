#!/usr/bin/env node
// Sets up libuv's threads, which start when the first ES module is read. That is why the command itself is CommonJS.
const { readdirSync, stat } = process.getBuiltinModule('node:fs');
const { constants, getPriority, setPriority } = process.getBuiltinModule('node:os');

// Each running merge holds one of them.
process.env.UV_THREADPOOL_SIZE ??= '64';

// On Linux a thread has a priority of its own, which DuckDB's threads inherit from these. Long merges then leave the event
// loop its share of the cores.
if (process.platform === 'linux') {
  const threads = () => readdirSync('/proc/self/task');
  const earlier = new Set(threads());
  stat('.', () => undefined);
  const priority = Math.min(getPriority() + 5, constants.priority.PRIORITY_LOW);
  for (const id of threads()) if (!earlier.has(id)) setPriority(Number(id), priority);
}

import('./main.mjs');
