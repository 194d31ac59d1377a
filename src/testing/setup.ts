// Turns what a builder has been told into what the graph and the engine take.
import type { EngineOptions } from '../container/engine';
import { emptyPlan } from '../container/loading';
import { Doubles } from '../doubles/doubles';
import { explainer, unstubbedOf } from '../doubles/unstubbed';
import { Overrides } from '../graph/plan/overrides';
import type { Plan } from '../graph/plan/plan';
import type { Settings } from '../graph/plan/settings';
import { MODULE_FIELDS } from '../metadata/decorators/decorators';
import { graphError, explained } from '../errors/errors';
import type { InjectionToken } from '../metadata/types';
import { nameOf } from '../errors/names';
import { isBuiltInPreview } from '../nest/handover/handover';
import { nestSettings } from '../nest/compile/nest-settings';
import { configSettings } from '../nest/config/config-settings';
import type { CompileOptions, Setup } from './options';

const SUBJECT = 'the testing module';
const explain = explainer('module.getMock', (token) => `overrideProvider(${token}).useMock({ … })`);

export function emptyPlanFor({ library, metadata, options, overrides, mocker, only, config }: Setup): Plan {
  const problems = Object.keys(metadata)
    .filter((field) => !MODULE_FIELDS.includes(field))
    .map((field) => explained(`The testing module has the field ${nameOf(field)}.`, `use ${MODULE_FIELDS.join(', ')}.`))
    .map((fault) => ({ code: 'INVALID_MODULE' as const, ...fault, path: [] }));
  if (problems.length > 0) throw graphError(SUBJECT, problems);

  const doubles = new Doubles(library, mocker === true ? undefined : mocker, unstubbedOf(options), explain);
  const settings: Partial<Settings> = {
    ...nestSettings(options.moduleIdGeneratorAlgorithm),
    overrides: new Overrides(overrides.map((make) => make(doubles))),
    mocker: mocker && ((token): unknown => doubles.shared(token, mocker === true)),
    defaultDouble: mocker === true ? (token): unknown => doubles.shared(token, true) : undefined,
    noteModules: (modules) => doubles.functionTokens.noteModules(modules),
    followDoubles: (follower) => (doubles.follower = follower),
    verify: () => doubles.verify(),
    only,
  };
  return emptyPlan(SUBJECT, config ? { ...settings, ...configSettings(config, settings) } : settings);
}

export function engineOptionsFor({ options, listeners }: Setup, { preview }: CompileOptions): EngineOptions {
  const decorator = options.instrument?.instanceDecorator;
  const observe: EngineOptions['observe'] = (type, { token, module, role, kind }) => {
    if (type !== 'resolved' && (role === 'module' || role === 'builtin' || kind === 'alias')) return;
    for (const listener of listeners)
      listener({ type, token: token as InjectionToken, module: module.blueprint ?? module.type });
  };
  return {
    pauses: true,
    preview: preview ? isBuiltInPreview : undefined,
    observe: listeners.length > 0 ? observe : undefined,
    decorate: decorator && safely(decorator),
  };
}

/** As in Nest, an instance that the decorator throws on is used as it is. */
function safely(decorator: (instance: unknown) => unknown): (instance: unknown) => unknown {
  return (instance) => {
    try {
      return decorator(instance);
    } catch (error) {
      console.warn('nestbox: instanceDecorator threw, so this instance is not decorated.', error);
      return instance;
    }
  };
}
