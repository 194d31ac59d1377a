// Takes the place of what an entry file uses to start an application, and to end the process.
import { type Methods, wrap } from '../../host/patching';
import { type Fields, isObject } from '../../host/predicates';
import type { Adapter } from '../invoke/platforms';

const KINDS = {
  create: 'http',
  createMicroservice: 'microservice',
  createApplicationContext: 'context',
} as const;

/** What an entry file has asked `NestFactory` for. */
export interface FactoryCall {
  readonly kind: (typeof KINDS)[keyof typeof KINDS];
  readonly root: unknown;
  /** Without one, an HTTP application runs on Express. */
  readonly adapter: Adapter | undefined;
  readonly options: Fields;
}

/**
 * Has `create` answer each call that would make an application. What it does not answer goes to Nest.
 * @param factory `NestFactory`, or the prototype of its class.
 * @returns What undoes that.
 */
export function takeOverFactory(
  factory: object,
  create: (call: FactoryCall) => Promise<unknown> | undefined,
): () => void {
  const undo = Object.entries(KINDS).map(([method, kind]) =>
    wrap(factory as Methods, method, (original, args) => create(callOf(kind, args)) ?? original(...args)),
  );
  return () => undo.forEach((it) => it());
}

function callOf(kind: FactoryCall['kind'], [root, first, second]: unknown[]): FactoryCall {
  // Nest tells an adapter from options in this way.
  const adapter = kind === 'http' && isObject(first) && first.patch ? (first as Adapter) : undefined;
  return { kind, root, adapter, options: ((adapter ? second : first) ?? {}) as Fields };
}

/** Unwinds the code that has called `process.exit()`, which expects never to go on. */
export class Exited extends Error {
  constructor(readonly exitCode: number) {
    super(`process.exit(${exitCode}) was called`);
  }
}

/**
 * Has `process.exit()` tell `onExit` and throw, and leave the process running.
 * @returns What undoes that.
 */
export function takeOverExit(onExit: (exited: Exited) => void): () => void {
  return wrap(process, 'exit', (_exit, [code = process.exitCode]) => {
    const exited = new Exited(Number(code ?? 0));
    onExit(exited);
    throw exited;
  });
}
