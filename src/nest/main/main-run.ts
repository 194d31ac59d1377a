import { NestboxError } from '../../errors/errors';
import { messageOf } from '../../errors/names';
import { ignore } from '../../host/ignore';
import { type Methods, wrap } from '../../host/patching';
import { type Fields, isObject } from '../../host/predicates';
import { loadCore } from '../installed/load-core';
import { withHeldNest } from '../installed/packages';
import { listenOnLoopback, serveOnLoopback } from './loopback';
import { catchEndings, endingListeners, removerSince } from './process-guard';
import { Progress } from './progress';
import { Exited, type FactoryCall, takeOverFactory } from './take-over';

/** An application that has been made in the place of Nest's. */
export interface Made {
  readonly app: Fields;
  close(): Promise<void>;
}

interface Created<T> {
  readonly made: T;
  readonly kind: FactoryCall['kind'];
  stage: 'created' | 'started' | 'listening';
  /** Why its start has failed. The file may have caught that. */
  error?: unknown;
}

/** What has come of an entry file. */
export interface Outcome<T> {
  /** The application that listens, or else the last one. */
  readonly main: T;
  readonly others: readonly T[];
  /** Takes away what the file has left on the process. */
  readonly cleanUp: () => void;
}

/** How long a file may take to go on by a callback, or to end once its application listens. */
const GRACE_MS = 1000;

const now = (): number => process.uptime() * 1000;

/** TypeScript keeps `import()` in CommonJS under `module: nodenext`, and Jest then cannot run it. */
function explainImport(cause: unknown): unknown {
  if (!isObject(cause) || cause.code !== 'ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING_FLAG') return cause;
  const fix = "in a CommonJS spec, write runMain(() => require('../src/main')).";
  return new NestboxError('MAIN_FAILED', 'This runner cannot load the entry file with import().', { fix, cause });
}

/** One run of an entry file, with `make` in the place of `NestFactory`. */
export class MainRun<T extends Made> {
  readonly #progress = new Progress();
  readonly #created: Created<T>[] = [];
  /** The calls that have a known end, and so get all the time that they take. */
  #calls = 0;
  #isLoading = true;
  #lastStep = now();
  /** What would have ended the process. */
  #ending: { readonly reason: unknown } | undefined;
  #isOver = false;

  /** @param timeout For each stretch in which the file waits for something else than Nest. */
  constructor(
    private readonly make: (call: FactoryCall) => Promise<T>,
    private readonly timeout: number,
  ) {}

  async run(start: () => unknown): Promise<Outcome<T>> {
    const progress = this.#progress;
    const listeners = endingListeners();
    const restoreFactory = takeOverFactory(loadCore('runMain()').NestFactory, (call) => this.#answer(call));
    const restoreProcess = catchEndings((reason) => this.#end(reason));
    const release = (): void => {
      restoreFactory();
      progress.close();
    };
    try {
      void this.#load(start);
      await this.#waitForEnd();
      const main = await this.#main();
      const removeListeners = removerSince(listeners);
      const others = this.#created.map(({ made }) => made).filter((it) => it !== main);
      const cleanUp = (): void => {
        removeListeners();
        release();
      };
      return { main, others, cleanUp };
    } catch (error) {
      this.#isOver = true;
      for (const { made } of this.#created) await made.close().catch(ignore);
      removerSince(listeners)();
      throw error;
    } finally {
      this.#isOver = true;
      restoreProcess();
      // A file that is still busy must not reach the real NestFactory, which knows nothing of the overrides.
      if (progress.isIdle) release();
      else progress.onIdle = release;
    }
  }

  async #load(start: () => unknown): Promise<void> {
    try {
      await withHeldNest(() => this.#progress.inside(start));
    } catch (error) {
      this.#end(explainImport(error));
    }
    this.#isLoading = false;
    this.#lastStep = now();
  }

  #end(reason: unknown): void {
    this.#ending ??= { reason };
    this.#lastStep = now();
  }

  async #waitForEnd(): Promise<void> {
    const { scheduler } = process.getBuiltinModule('node:timers/promises');
    // Node reports an unhandled rejection only after the turn in which it came up, so the last look is made twice.
    for (let looks = 0; looks < 2; looks = this.#hasEnded() ? looks + 1 : 0) await scheduler.wait(2);
  }

  #hasEnded(): boolean {
    const { isIdle, hasCallbacks } = this.#progress;
    const waited = now() - this.#lastStep;
    if (this.#calls > 0) return false;
    if (this.#ending || this.#created.some(({ stage }) => stage === 'listening')) return isIdle || waited > GRACE_MS;
    if (this.#isLoading && this.#created.length === 0) return false;
    if (!isIdle) return waited > this.timeout;
    return !hasCallbacks || this.#created.some(({ stage }) => stage === 'started') || waited > GRACE_MS;
  }

  async #main(): Promise<T> {
    const reason = this.#ending?.reason;
    const found =
      this.#created.find(({ stage, kind }) => stage === 'listening' && kind === 'http') ??
      this.#created.find(({ stage }) => stage === 'listening') ??
      this.#created.at(-1);
    if (found?.error !== undefined) throw found.error as Error;
    const isStarted = found !== undefined && found.stage !== 'created';
    if (isStarted && (!this.#ending || (reason instanceof Exited && reason.exitCode === 0))) return found.made;
    if (this.#ending && !(reason instanceof Exited)) throw reason;

    const [fault, fix] = reason instanceof Exited ? [`called process.exit(${reason.exitCode}).`] : this.#whyNot(found);
    const cause = (await this.#progress.rejections()).findLast((it) => !(it instanceof Exited));
    const last = cause === undefined ? '' : `\nThe last error that it caught: ${messageOf(cause)}`;
    throw new NestboxError('MAIN_FAILED', `The entry file ${fault}${last}`, {
      fix,
      ...(cause !== undefined && { cause }),
    });
  }

  #whyNot(found: Created<T> | undefined): [fault: string, fix: string] {
    const fault = found
      ? 'made an application, and has called neither listen() nor init().'
      : 'started no application.';
    const ofImport =
      'a file runs only the first time that it is imported, so call runMain() once in a spec file. To start it again, ' +
      'export its bootstrap function and pass that, and have the file call it only as the main module.';
    const fix = found ? 'mend what has stopped it, or have it call one of them.' : ofImport;
    if (this.#progress.isIdle) return [fault, fix];
    return [
      `${fault} After ${this.timeout} ms it is still waiting for something.`,
      `if it needs longer, pass { timeout } to runMain(). Otherwise ${fix}`,
    ];
  }

  #answer(call: FactoryCall): Promise<unknown> | undefined {
    if (!this.#isOver) {
      this.#progress.forgetPending();
      // With abortOnError, which is the default, Nest ends the process even if the file catches the error.
      const abort = (error: unknown): void => {
        if (call.options.abortOnError !== false && !this.#isOver) this.#end(error);
      };
      return this.#step(() => this.#create(call, abort), abort);
    }
    if (!this.#progress.isCurrent) return undefined;
    const reason = 'The entry file has asked NestFactory for an application after runMain() had ended.';
    const fix = 'have it make every application before the first one listens, or pass a longer `timeout`.';
    return Promise.reject(new NestboxError('MAIN_FAILED', reason, { fix }));
  }

  /** A call of Nest's. It gives a promise of the file's own, so that the file's errors can be told from the others. */
  async #step(work: () => unknown, onError: (error: unknown) => void = ignore): Promise<unknown> {
    this.#calls++;
    try {
      return await this.#progress.outside(work);
    } catch (error) {
      onError(error);
      throw error;
    } finally {
      this.#calls--;
      this.#lastStep = now();
    }
  }

  async #create(call: FactoryCall, abort: (error: unknown) => void): Promise<unknown> {
    const { kind } = call;
    const made = await this.make(call);
    const created: Created<T> = { made, kind, stage: 'created' };
    const app = made.app as Methods;
    this.#created.push(created);
    if (kind === 'microservice') serveOnLoopback(app);
    if (kind === 'http') {
      listenOnLoopback(app);
      listenOnLoopback(app.getHttpServer!());
      wrap(app, 'connectMicroservice', (connect, args) => {
        const microservice = connect(...args);
        serveOnLoopback(microservice as Fields);
        return microservice;
      });
    }
    const stages = { init: 'started', startAllMicroservices: 'started', listen: 'listening' } as const;
    for (const [method, stage] of Object.entries(stages).filter(([name]) => name in app)) {
      wrap(app, method, async (original, args) => {
        const result = await this.#step(
          () => original(...args),
          (error) => (created.error = error),
        );
        created.error = undefined;
        if (created.stage !== 'listening') created.stage = stage;
        return result;
      });
    }
    for (const method of ['get', 'select']) {
      wrap(app, method, (original, args) => {
        try {
          return original(...args);
        } catch (error) {
          if (this.#progress.isCurrent) abort(error);
          throw error;
        }
      });
    }
    if (kind === 'context') await app.init!();
    return app;
  }
}
