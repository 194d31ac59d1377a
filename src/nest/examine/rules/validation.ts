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
import type { Facts } from '../facts';
import { type Finding, warning } from '../finding';
import { isFromPackage } from '../from-package';
import { type Parameter, Unbuilt, pipedParameters } from '../own-enhancers';
import { textOf } from '../source-text';
import { oneForEachClass } from './one-for-each-class';

interface GlobalPipes {
  readonly all: readonly unknown[];
  /** Those that a real start is certain to add. */
  readonly certain: readonly unknown[];
  /** Whether it is certain that no code which did not run adds more. */
  readonly isCertain: boolean;
  /** What a fix ends with, if the set-up of main.ts was not given. */
  readonly advice: string;
}

/** A parameter, with the pipes that it is certain to meet and all that it may. */
interface Site extends Parameter {
  readonly name: string;
  readonly type: unknown;
  readonly isHttp: boolean;
  readonly certain: readonly unknown[];
  readonly all: readonly unknown[];
}

/** An application may have dozens of `classless` parameters on purpose, so they share one warning. */
type Fault = { readonly reason: string; readonly fix: string; readonly isCertain: boolean } | 'classless' | undefined;

export function validation(facts: Facts): Finding[] {
  if (!facts.usesNest) return [];
  const globals = globalPipes(facts);
  const findings: Finding[] = [];
  const classless: string[] = [];
  for (const { source, module } of oneForEachClass(facts.linked.bindings)) {
    for (const site of sitesOf(source as Type, globals)) {
      if (site.isHttp && !facts.isHttp) continue;
      const code = site.schema ? 'UNREAD_SCHEMA' : 'UNVALIDATED_PARAMETER';
      const fault = (site.schema ? unreadSchema : lostClass)(site, globals);
      if (!fault || isFromPackage(module.type)) continue;
      if (fault === 'classless') classless.push(site.name);
      else if (fault.isCertain) findings.push({ problem: problemIn(module, [source], code, fault.reason, fault.fix) });
      else findings.push(warning(code, fault.reason, fault.fix));
    }
  }
  if (classless.length === 0) return findings;
  const reason = `ValidationPipe lets anything pass for these, since no class is recorded as their type:\n  ${classless.join('\n  ')}`;
  const fix =
    'give each a class, in place of an interface, a union or `any`. Import it without `type`, and not in a cycle.';
  return [...findings, warning('UNVALIDATED_PARAMETER', reason, fix)];
}

function globalPipes({ linked, hasSetUp, setUp, globals }: Facts): GlobalPipes {
  const uncertain = setUp?.calls.flatMap(({ isCertain, args }) => (isCertain ? [] : args)) ?? [];
  const mayLack = new Set(uncertain.map((it) => setUp!.behind(it) ?? it));
  const reachesConfig = linked.bindings.some(({ needs }) =>
    needs.some((it) => nestTokenName(it.token) === 'ApplicationConfig'),
  );
  const all = globals('pipe');
  return {
    all,
    certain: all.filter((pipe) => !mayLack.has(pipe)),
    isCertain: !reachesConfig && (setUp ? !setUp.failure && setUp.reads.length === 0 : !hasSetUp),
    advice: hasSetUp ? '' : ' If main.ts adds the pipe, pass its set-up to configureApp().',
  };
}

function sitesOf(type: Type, globals: GlobalPipes): Site[] {
  const sites: Site[] = [];
  forEachMethod(type.prototype, (method, handler) => {
    const parameters = pipedParameters(type, method).reverse();
    const has = (key: string): boolean => read(key, handler) !== undefined;
    if (parameters.length === 0 || ![keys.METHOD, ...GRAPHQL, keys.PATTERN, keys.SUBSCRIBE_MESSAGE].some(has)) return;
    const types = read<unknown[]>(keys.PARAM_TYPES, type.prototype as object, method);
    const isHttp = has(keys.METHOD);
    for (const parameter of parameters) {
      const own = [...declaredOn(type, handler, 'pipe'), ...(parameter.pipes ?? [])];
      const all = [...globals.all, ...own];
      // Whether global pipes reach a message handler or a gateway depends on how main.ts starts it.
      const certain = isHttp || GRAPHQL.some(has) ? [...globals.certain, ...own] : own;
      const name = `parameter ${parameter.index} of ${nameOf(type)}.${method}()`;
      sites.push({ ...parameter, name, type: types?.[parameter.index], isHttp, certain, all });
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
function lostClass(site: Site, globals: GlobalPipes): Fault {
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
    const fix = 'give it `new ParseArrayPipe({ items: TheClass })`, or put the array in a class.';
    return { reason: `ValidationPipe lets anything pass for ${name}, since it skips an array.`, fix, isCertain: false };
  }
  if (type !== Function) return 'classless';
  const fix = 'import its class as a value, without `type`.';
  const lost = `The type of ${name} is recorded as Function, as a class from \`import type\` is`;
  if (pipes.length > 0) {
    // A subclass may have a transform() of its own, and whether it takes custom decorators is only read from its text.
    const checks = (pipe: unknown): boolean =>
      site.certain.includes(pipe) && !isCustom(pipe) && (source !== 'custom' || typeof pipe !== 'function');
    const isCertain = !hasOwnValidator && pipes.some(checks);
    return { reason: `${lost}, so ValidationPipe checks none of its rules.`, fix, isCertain };
  }
  const mayBeUnder = globals.advice !== '' || !globals.isCertain || site.all.some((pipe) => pipe instanceof Unbuilt);
  if (!mayBeUnder || hasOwnValidator || source === 'custom') return undefined;
  const reason = `${lost}. A global ValidationPipe would check none of its rules.`;
  return { reason, fix: fix + globals.advice, isCertain: false };
}

function unreadSchema(site: Site, globals: GlobalPipes): Fault {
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
  const isCertain = custom.length === 0 && globals.isCertain && !mayRead;
  const pipe = `new StandardSchemaValidationPipe(${site.source === 'custom' ? '{ validateCustomDecorators: true }' : ''})`;
  const reason = `The schema of ${site.name} is read by no pipe${isCertain ? ', so any value passes' : ' that could be seen'}.`;
  return { reason, fix: `add ${pipe} to the parameter, or as a global pipe.${globals.advice}`, isCertain };
}
