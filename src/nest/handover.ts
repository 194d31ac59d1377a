import type * as Rx from 'rxjs';
import type { Engine } from '../container/engine';
import { newContext } from '../container/resolver';
import type { Steps } from '../graph/steps';
import { DEFAULT_RULES } from '../graph/settings';
import type { ContextId, Type } from '../metadata/types';
import { RECORDING_ADAPTER } from '../pipeline/response';
import type { Runtime } from '../pipeline/runtime';
import { internal, loadCore } from './core';
import { substituteInlineEnhancers } from './inline-enhancers';
import { type LoggerService, logInitialized, quietLogger, useLogger } from './logger';
import { Mirror } from './mirror';
import { COMMON, CORE, isInstalled, isLoaded, load, loadCommon, mayNeedPreload, installedRelease } from './packages';

interface HandoverOptions {
  readonly instrument?: object;
  readonly moduleIdGeneratorAlgorithm?: string;
  readonly preview?: boolean;
  readonly snapshot?: boolean;
}

export function rxjs(): typeof Rx {
  return load('rxjs', 'An interceptor or an observable');
}

/** A child container uses that of the topmost one. The options count only the first time. */
export function handoverOf(engine: Engine, options: HandoverOptions = {}): Handover {
  if (engine.parent) return handoverOf(engine.parent);
  return (engine.handover ??= new Handover(engine, options)) as Handover;
}

/** One container's way to Nest's runtime. Nothing of that is loaded or built until it is asked for. */
export class Handover implements Runtime {
  readonly rxjs = rxjs;
  readonly trustsAnyStatusCode = (): boolean => installedRelease().trustsAnyStatusCode;
  #mirror: Mirror | undefined;
  #inspector: object | undefined;
  #built = false;
  #logs = false;
  #invocations = 0;

  constructor(
    readonly engine: Engine,
    readonly options: HandoverOptions,
  ) {}

  /** Between linking and building: quiets Nest's `Logger`, if the code under test has Nest loaded. */
  *prepare(logger: LoggerService | undefined): Steps {
    if (!isInstalled(COMMON)) return;
    if (!logger && this.engine.plan.rules === DEFAULT_RULES && !mayNeedPreload()) return;
    yield* loadCommon();
    useLogger(logger ?? quietLogger());
    this.#logs = true;
  }

  built(): void {
    this.#built = true;
    if (this.#logs) logInitialized(this.engine.plan.modules.slice(1).map(({ type }) => type.name));
    this.#mirror?.addGlobalEnhancers();
    if (this.options.snapshot && isInstalled(CORE)) this.inspector();
  }

  mirror(purpose: string): Mirror {
    if (this.#mirror) return this.#mirror;
    const mirror = new Mirror(this.engine, loadCore(purpose), this.options);
    this.#mirror = mirror;
    mirror.open();
    if (this.engine.plan.settings.overrides.touchesEnhancers) substituteInlineEnhancers(this.engine, mirror);
    if (this.#built) mirror.addGlobalEnhancers();
    return mirror;
  }

  /** With `snapshot`, the one that fills Nest's `SerializedGraph`. */
  inspector(): object {
    if (!this.#inspector) {
      const { core, container } = this.mirror('snapshot');
      const inspector = this.options.snapshot ? new core.GraphInspector(container) : internal('NoopGraphInspector');
      inspector.inspectModules();
      this.#inspector = inspector;
    }
    return this.#inspector;
  }

  forbidden(message: string): Error {
    return new (load<{ ForbiddenException: Type<Error> }>(COMMON, 'A denial').ForbiddenException)(message);
  }

  contextFor(request: object): ContextId {
    // Code that calls ContextIdFactory has loaded it, which shows only for CommonJS.
    if (!isLoaded(CORE) && !(isLoaded(COMMON) && isInstalled(CORE) && installedRelease().isEsm)) return newContext();
    const context = loadCore('invoke()').ContextIdFactory.getByRequest(request);
    Object.defineProperty(request, internal('REQUEST_CONTEXT_ID'), { value: context });
    return context;
  }

  async withAdapter<T>(work: () => Promise<T>): Promise<T> {
    // The field, not its setter, which would tell subscribers that a server has come.
    const host = this.#mirror?.container.getHttpAdapterHostRef() ?? { _httpAdapter: undefined };
    host._httpAdapter ??= RECORDING_ADAPTER;
    this.#invocations++;
    try {
      return await work();
    } finally {
      if (--this.#invocations === 0 && host._httpAdapter === RECORDING_ADAPTER) host._httpAdapter = undefined;
    }
  }
}
