import type { Dependent, Engine } from '../container/engine';
import { run } from '../graph/steps';
import { getOrMake } from '../host/get-or-make';

const SIGNALS = 'SIGHUP SIGINT SIGQUIT SIGILL SIGTRAP SIGABRT SIGBUS SIGFPE SIGSEGV SIGUSR2 SIGTERM'.split(' ');

const listening = new WeakMap<Engine, Set<string>>();

/** Closes the container on a signal, then lets the signal end the process. Closing removes the listeners. */
export function closeOnSignals(engine: Engine, signals: readonly string[], useProcessExit: boolean): void {
  const known = getOrMake(listening, engine, () => new Set());
  for (const given of signals.length > 0 ? signals : SIGNALS) {
    const signal = given.trim().toUpperCase();
    if (known.has(signal)) continue;
    const shutDown = async (): Promise<void> => {
      await run(engine.close(signal));
      if (useProcessExit) process.exit(0);
      else process.kill(process.pid, signal);
    };
    const listener = (): void => void shutDown();
    const dependent: Dependent = {
      close: (): void => {
        process.off(signal, listener);
        known.delete(signal);
        engine.dependents.delete(dependent);
      },
    };
    process.on(signal, listener);
    known.add(signal);
    engine.dependents.add(dependent);
  }
}
