import { wrap } from '../../host/patching';
import { now, realProcess } from './activity';

/**
 * Keeps the runner waiting for `work`. An error that the spec's own late code throws meanwhile is raised again as long
 * after the wait as it came into it. It then finds the runner where it would have been without the wait: in the next
 * spec file, at its end, or gone.
 */
export async function postponeErrors(work: () => Promise<void>): Promise<void> {
  const start = now();
  const postponed: (readonly [raise: () => unknown, delay: number])[] = [];
  const undo = [
    wrap(realProcess as NodeJS.EventEmitter, 'emit', (emit, args) => {
      const [event, error] = args as [unknown, Error];
      if (event !== 'uncaughtException' && event !== 'unhandledRejection') return emit(...args);
      const raise = (): unknown => {
        if (event === 'uncaughtException') throw error;
        return Promise.reject(error);
      };
      postponed.push([raise, now() - start]);
      return true;
    }),
    // A loop that a hook has stopped goes on from a timer of the spec's, and must not end the run as a success.
    ...Array.from(new Set([process, realProcess]), (it) =>
      wrap(it, 'exit', (exit, [code]) => {
        if (code) exit(code);
      }),
    ),
  ];
  try {
    await work();
  } finally {
    for (const it of undo) it();
    for (const [raise, delay] of postponed) process.getBuiltinModule('node:timers').setTimeout(raise, delay);
  }
}
