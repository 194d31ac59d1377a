// Keeps an entry file from ending the worker, and from leaving listeners on it.
import { ignore } from '../../host/ignore';
import type { AnyFunction } from '../../host/predicates';
import { Exited, takeOverExit } from './take-over';

/**
 * Until it is undone, `onEnd` gets what would have ended a real process: a call of `process.exit()`, an unhandled
 * rejection or an uncaught exception. The runner hears nothing of them.
 */
export function catchEndings(onEnd: (reason: unknown) => void): () => void {
  // Jest gives a spec a copy of `process`, on which Node emits nothing.
  const real = process.getBuiltinModule('node:vm').runInThisContext('process') as NodeJS.EventEmitter;
  const onError = (reason: unknown): void => {
    if (!(reason instanceof Exited)) onEnd(reason);
  };
  const { exitCode } = process;
  const undo = [
    (): unknown => (process.exitCode = exitCode),
    takeOverExit(onEnd),
    listenAlone(real, 'unhandledRejection', onError),
    listenAlone(real, 'uncaughtException', onError),
    // Without a listener, Node warns of a rejection that is looked at after it was reported.
    listenAlone(real, 'rejectionHandled', ignore),
  ];
  return () => undo.forEach((it) => it());
}

function listenAlone(emitter: NodeJS.EventEmitter, event: string, listener: AnyFunction): () => void {
  const others = emitter.rawListeners(event) as AnyFunction[];
  emitter.removeAllListeners(event).on(event, listener);
  return () => {
    emitter.removeListener(event, listener);
    for (const other of others.toReversed()) emitter.prependListener(event, other);
  };
}

const ENDINGS = /^(SIG[A-Z\d]+|uncaughtException|unhandledRejection)$/;

/** The listeners for signals and for the other ways in which the process ends. */
export function endingListeners(): [event: string, listener: AnyFunction][] {
  const emitter: NodeJS.EventEmitter = process;
  const events = emitter.eventNames().filter((it): it is string => typeof it === 'string' && ENDINGS.test(it));
  return events.flatMap((event) =>
    emitter.rawListeners(event).map((it): [string, AnyFunction] => [event, it as AnyFunction]),
  );
}

/** Gives a function that removes the listeners which have been added since `before` was taken. */
export function removerSince(before: ReturnType<typeof endingListeners>): () => void {
  const added = endingListeners().filter(
    ([event, listener]) => !before.some((it) => it[0] === event && it[1] === listener),
  );
  return () => {
    for (const [event, listener] of added) (process as NodeJS.EventEmitter).removeListener(event, listener);
  };
}
