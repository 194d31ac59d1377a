/** @ts-ignore Nest is optional; without it this is `any`. */
import type { INestApplication } from '@nestjs/common';
import { asModule } from '../container/container';
import type { Runner } from '../doubles/mocked';
import { expectFunction } from '../errors/argument-checks';
import { run } from '../graph/steps';
import { ignore } from '../host/ignore';
import type { Methods } from '../host/patching';
import type { ModuleDefinition } from '../metadata/types';
import { matchOverrides } from '../nest/application/app-setup';
import { createContext } from '../nest/application/create-application';
import type { NestContext } from '../nest/installed/internals';
import { loadCore } from '../nest/installed/load-core';
import { loadCommon } from '../nest/installed/packages';
import { loadAdapterClass } from '../nest/invoke/platforms';
import { type Made, MainRun } from '../nest/main/main-run';
import type { FactoryCall } from '../nest/main/take-over';
import { type Built, compile } from './compile';
import type { Setup, TestingModuleOptions } from './options';
import { TestingModule } from './testing-module';
import { timeoutOf } from './timeout';

/** The second argument of `runMain()`. */
export interface RunMainOptions {
  /** How many milliseconds the entry file may wait for something else than Nest, such as migrations. The default is 4000. */
  timeout?: number;
}

/** What `runMain()` gives. Closing either one closes both, and so does `await using`. */
export interface StartedMain<T = INestApplication, K extends Runner = 'jest'> {
  /** What `NestFactory` gave to the entry file. */
  readonly app: T;
  readonly module: TestingModule<K>;
  [Symbol.asyncDispose](): Promise<void>;
}

interface Application extends Made {
  readonly built: Built;
  readonly module: TestingModule;
}

/** `NestFactory` does not know who calls it, so only one entry file runs at a time. */
let turn: Promise<unknown> | undefined;

/** @internal */
export async function runMain<T, K extends Runner>(
  setup: Setup,
  start: () => unknown,
  options: RunMainOptions,
): Promise<StartedMain<T, K>> {
  expectFunction('runMain()', start);
  const timeout = timeoutOf('runMain()', options);
  await run(loadCommon());
  loadCore('runMain()');
  const running = Promise.resolve(turn).then(() => new MainRun((call) => make(setup, call), timeout).run(start));
  turn = running.then(ignore, ignore);
  const { main, others, cleanUp } = await running;

  const { app, module, built } = main;
  const { engine } = built.handover;
  const closeOthers = async (): Promise<void> => {
    cleanUp();
    for (const other of others) await other.close();
  };
  engine.companions.push({ afterClose: closeOthers });
  try {
    // A program that has done its work and closed itself leaves nothing for the spec to close.
    if (engine.lifecycle.closing) await closeOthers();
    matchOverrides(engine, app, built.handover.mirror('runMain()').config);
    built.warnings.afterAppSetup();
  } catch (error) {
    await main.close().catch(ignore);
    throw error;
  }
  return { app: app as T, module: module, [Symbol.asyncDispose]: () => module.close() };
}

/** Takes the steps of `NestFactory`, with nestbox's container. */
async function make(setup: Setup, { kind, root, adapter: given, options: asked }: FactoryCall): Promise<Application> {
  const adapter = given ?? (kind === 'http' ? new (await loadAdapterClass('express', 'runMain()'))() : undefined);
  await (adapter as Methods | undefined)?.init?.();
  const options = setup.logger ? { ...asked, logger: undefined } : asked;
  const { cookies, instrument, moduleIdGeneratorAlgorithm } = options as TestingModuleOptions;
  const imports = [
    asModule('NestFactory', 'AppModule', await root) as ModuleDefinition,
    ...(setup.metadata.imports ?? []),
  ];
  const built = await compile(
    {
      ...setup,
      metadata: { ...setup.metadata, imports },
      options: { cookies, instrument, moduleIdGeneratorAlgorithm, ...setup.options },
      main: { adapter },
    },
    { preview: options.preview === true, snapshot: options.snapshot === true },
  );
  const module = new TestingModule(built);
  try {
    const makers = {
      http: (): unknown => module.createNestApplication(adapter as unknown as { patch: unknown }, options),
      microservice: (): unknown => module.createNestMicroservice(options),
      context: (): unknown => createContext(built.handover, options),
    };
    const app = makers[kind]() as NestContext;
    await (app as Methods).preloadLazyPackages?.();
    built.runtime.follow(app, adapter);
    return { app, module, built, close: () => module.close() };
  } catch (error) {
    await module.close().catch(ignore);
    throw error;
  }
}
