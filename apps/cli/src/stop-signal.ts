/** Longer than draining takes, and shorter than the 30 s that container runtimes usually allow. */
const STOP_MILLIS = 25_000;

/** `process.exit` waits for native threads, and one that is stuck is the likely reason to be here. */
const endNow = (): boolean => process.kill(process.pid, 'SIGKILL');

/** Resolves at the first SIGINT, SIGTERM or SIGHUP. A later one, from someone who will not wait, ends the process. */
export function stopSignal(): Promise<void> {
  // npm forwards the terminal's Ctrl-C, so that one key press arrives twice.
  const ECHO_MILLIS = 1000;
  let firstAt: number | undefined;
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => {
        firstAt ??= performance.now();
        if (performance.now() - firstAt > ECHO_MILLIS) endNow();
        setTimeout(endNow, STOP_MILLIS).unref();
        resolve();
      });
    }
  });
}
