// Validation that is written down, and that no request would meet.
import { problemIn } from '../../../graph/plan/findings';
import { nameOf } from '../../../errors/names';
import * as keys from '../../../metadata/keys';
import { type Fields, classOf } from '../../../host/predicates';
import { declaredOn } from '../../../metadata/read/enhancers';
import { forEachMethod, read } from '../../../metadata/read/reflect';
import type { Type } from '../../../metadata/types';
import { COMMON, load } from '../../installed/packages';
import { nestTokenName } from '../../installed/nest-token-name';
import { isFromPackage } from '../from-package';
import { type Parameter, Unbuilt, pipedParameters } from '../own-enhancers';
import { textOf } from '../source-text';
import type { Rule } from './rule';

interface GlobalPipes {
  readonly known: readonly unknown[];
  readonly doubtful: ReadonlySet<unknown> | undefined;
  /** Whether code that did not run may add more. */
  readonly maybeMore: boolean;
  /** How to give the set-up of main.ts, if it was not given. */
  readonly advice: string | undefined;
}

/** A parameter, with the pipes that it surely meets and those that it may. */
interface Site extends Parameter {
  readonly name: string;
  readonly type: unknown;
  readonly isHttp: boolean;
  readonly sure: readonly unknown[];
  readonly all: readonly unknown[];
}

/** An application may have dozens of `classless` parameters on purpose, so they share one warning. */
type Finding = [message: string, isCertain: boolean] | 'classless' | undefined;

export const validation: Rule = (examination, findings) => {
  const { linked, dryRun, isHttp, isGuessed } = examination;
  const { bindings } = linked;
  if (!examination.usesNest) return;
  const isSetUpWhole = dryRun ? !dryRun.failure && dryRun.standIns.used.size === 0 : !isGuessed;
  const reachesConfig = bindings.some(({ needs }) =>
    needs.some((it) => nestTokenName(it.token) === 'ApplicationConfig'),
  );
  const globals: GlobalPipes = {
    known: examination.globals('pipe'),
    doubtful: dryRun?.doubtful,
    maybeMore: !isSetUpWhole || reachesConfig,
    advice: dryRun ? undefined : examination.advice,
  };
  const seen = new Set<unknown>();
  const classless: string[] = [];
  for (const { kind, source, module } of bindings) {
    if (kind !== 'class' || seen.has(source)) continue;
    seen.add(source);
    for (const site of sitesOf(source as Type, globals)) {
      if (site.isHttp && !isHttp) continue;
      const code = site.schema ? 'UNREAD_SCHEMA' : 'UNVALIDATED_PARAMETER';
      const finding = (site.schema ? unreadSchema : lostClass)(site, globals);
      if (!finding || isFromPackage(module.type)) continue;
      if (finding === 'classless') classless.push(site.name);
      else if (finding[1]) findings.problems.push(problemIn(module, [source], code, finding[0]));
      else findings.warnings.push({ code, message: finding[0] });
    }
  }
  if (classless.length === 0) return;
  const message =
    `ValidationPipe lets anything pass for these, since no class is recorded as their type:\n  ${classless.join('\n  ')}\n` +
    'Fix: give each a class, in place of an interface, a union or `any`. Import it without `type`, and not in a cycle.';
  findings.warnings.push({ code: 'UNVALIDATED_PARAMETER', message });
};

function sitesOf(type: Type, { known, doubtful }: GlobalPipes): Site[] {
  const sites: Site[] = [];
  forEachMethod(type.prototype, (method, handler) => {
    const parameters = pipedParameters(type, method).reverse();
    const has = (key: string): boolean => read(key, handler) !== undefined;
    if (parameters.length === 0 || ![keys.METHOD, ...GRAPHQL, keys.PATTERN, keys.SUBSCRIBE_MESSAGE].some(has)) return;
    const types = read<unknown[]>(keys.PARAM_TYPES, type.prototype as object, method);
    const isHttp = has(keys.METHOD);
    for (const parameter of parameters) {
      const own = [...declaredOn(type, handler, 'pipe'), ...(parameter.pipes ?? [])];
      const all = [...known, ...own];
      // Whether global pipes reach a message handler or a gateway depends on how main.ts starts it.
      const sure = isHttp || GRAPHQL.some(has) ? all.filter((pipe) => !doubtful?.has(pipe)) : own;
      const name = `parameter ${parameter.index} of ${nameOf(type)}.${method}()`;
      sites.push({ ...parameter, name, type: types?.[parameter.index], isHttp, sure, all });
    }
  });
  return sites;
}

const GRAPHQL = [keys.RESOLVER_TYPE, keys.RESOLVE_FIELD];

function nestsPipes(): Record<string, Type | undefined> {
  return load(COMMON, 'check()');
}

function prototypeOf(pipe: unknown): Fields {
  return ((typeof pipe === 'function' ? pipe.prototype : pipe) ?? {}) as Fields;
}

/** Whether a pipe is of one of Nest's validating classes, and does not pass over the parameter. */
function validates(pipe: unknown, name: string, { source }: Site): boolean {
  const [base, own] = [nestsPipes()[name], prototypeOf(pipe)];
  if (!base || !(own === base.prototype || own instanceof base)) return false;
  // The constructor of a subclass, which has not run, may set the option.
  const isSet = (): boolean => typeof pipe === 'function' && /validateCustomDecorators:\s*true/.test(textOf(pipe));
  return source !== 'custom' || Boolean(own.validateCustomDecorators) || isSet();
}

/** Whether the code of a pipe is the user's or a library's, and so may do anything. */
function isCustom(pipe: unknown): boolean {
  const { transform } = prototypeOf(pipe);
  const nests = Object.entries(nestsPipes()).filter(([name]) => name.endsWith('Pipe'));
  return !transform || !nests.some(([, type]) => prototypeOf(type).transform === transform);
}

/**
 * tsc records `Function` for a class that was imported as a type, which is certain. Compilers that see one file at a time
 * record `Object`, as all do for an interface or `any`.
 */
function lostClass(site: Site, { maybeMore, advice }: GlobalPipes): Finding {
  const { type, source, data, name } = site;
  const { Body, Query, Param } = keys.ParamSource;
  const isWhole = data === undefined || (site.isHttp && source === Body);
  const takesClass = source === 'custom' || [Body, Query, Param].includes(source);
  const isUnchecked = type === Object || type === undefined || (type === Array && site.isHttp && source === Body);
  if (type !== Function && !(isUnchecked && isWhole && takesClass)) return undefined;
  if (site.all.some((pipe) => prototypeOf(pipe).expectedType)) return undefined;

  const pipes = site.all.filter((pipe) => validates(pipe, 'ValidationPipe', site));
  const hasOwnValidator = site.pipes?.some((pipe) => !pipes.includes(pipe));
  if (type !== Function && (pipes.length === 0 || hasOwnValidator)) return undefined;
  if (type === Array) {
    const fix = 'Fix: give it `new ParseArrayPipe({ items: TheClass })`, or put the array in a class.';
    return [`ValidationPipe lets anything pass for ${name}, since it skips an array.\n${fix}`, false];
  }
  if (type !== Function) return 'classless';
  const fix = 'Fix: import its class as a value, without `type`';
  const lost = `The type of ${name} is recorded as Function, as a class from \`import type\` is`;
  if (pipes.length > 0) {
    // A subclass may have a transform() of its own, and whether it takes custom decorators is only read from its text.
    const isSure = (pipe: unknown): boolean =>
      site.sure.includes(pipe) && !isCustom(pipe) && (source !== 'custom' || typeof pipe !== 'function');
    const isCertain = !hasOwnValidator && pipes.some(isSure);
    return [`${lost}, so ValidationPipe checks none of its rules.\n${fix}.`, isCertain];
  }
  const mayBeUnder = advice !== undefined || site.all.some((pipe) => pipe instanceof Unbuilt) || maybeMore;
  if (!mayBeUnder || hasOwnValidator || source === 'custom') return undefined;
  return [
    `${lost}. A global ValidationPipe would check none of its rules.\n${fix}.${advice ? ` ${advice}` : ''}`,
    false,
  ];
}

function unreadSchema(site: Site, { maybeMore, advice }: GlobalPipes): Finding {
  if (site.all.some((pipe) => validates(pipe, 'StandardSchemaValidationPipe', site))) return undefined;
  const custom = site.all.filter(isCustom);
  const textOfPipe = (pipe: unknown): string =>
    [typeof pipe === 'function' ? pipe : classOf(pipe), prototypeOf(pipe).transform]
      .map((code) => (typeof code === 'function' ? textOf(code) : ''))
      .join();
  if (custom.some((pipe) => /(?<!this)\.schema\b|\{[^{}]*\bschema\b[^{}]*\}\s*[=)]/.test(textOfPipe(pipe))))
    return undefined;
  // The constructor of a subclass may turn on `validateCustomDecorators`.
  const base = nestsPipes().StandardSchemaValidationPipe;
  const mayRead = site.all.some((pipe) => base && typeof pipe === 'function' && pipe.prototype instanceof base);
  const isCertain = custom.length === 0 && !maybeMore && !mayRead;
  const pipe = `new StandardSchemaValidationPipe(${site.source === 'custom' ? '{ validateCustomDecorators: true }' : ''})`;
  const message =
    `The schema of ${site.name} is read by no pipe${isCertain ? ', so any value passes' : ' that could be seen'}.\n` +
    `Fix: add ${pipe} to the parameter, or as a global pipe.${advice ? ` ${advice}` : ''}`;
  return [message, isCertain];
}
