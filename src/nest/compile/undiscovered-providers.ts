// Libraries such as @nestjs/cqrs find providers by their metadata. Nothing injects the part that does so, and so nothing
// fails when an application does not import it, or when only(…) leaves it out.
import type { Declaration } from '../../graph/plan/binding';
import { type ModuleNode, moduleName } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import { type Warning, explained } from '../../errors/errors';
import { labelOf, listOf, nameOf } from '../../errors/names';
import { START_HOOKS } from '../../metadata/hooks';
import { type Fields, classOf, isClass } from '../../host/predicates';
import { methodsOf } from '../../metadata/read/reflect';
import { nestTokenName } from '../installed/nest-token-name';
import { LIBRARIES, type Library, moduleOf } from './libraries';

const FINDERS = LIBRARIES.filter(({ finds }) => finds);

/** One warning for each provider that only(…) has kept without the library that would have registered it. */
export function undiscoveredProviders(plan: Plan): Warning[] {
  return FINDERS.flatMap((library) => {
    const modules = seekingModules(plan, library);
    const leftOut = (module: ModuleNode): Declaration[] => startersIn(plan, module).filter((it) => !plan.bindingOf(it));
    if (modules.length === 0 || modules.some((module) => leftOut(module).length === 0)) return [];
    // A class names only the first of its forms.
    const toAdd = modules.map((module) =>
      plan.moduleFor(module.type) === module ? moduleName(module) : listOf(leftOut(module), (it) => nameOf(it.token)),
    );
    return soughtBy(library, plan.bindings()).map(({ token }) => ({
      code: 'UNDISCOVERED_PROVIDER' as const,
      ...explained(
        `${nameOf(token)} is never registered: only(…) left out the part of ${moduleOf(library)} that finds it.`,
        `add ${[...new Set(toAdd)].join(' or ')} to only(…), and call init().`,
      ),
    }));
  });
}

/** One warning for each library that providers are marked for, and that the application does not import. */
export function unimportedLibraries(plan: Plan): Warning[] {
  return FINDERS.flatMap((library) => {
    const sought = seekingModules(plan, library).length === 0 ? soughtBy(library, plan.declarations()) : [];
    if (sought.length === 0) return [];
    const names = listOf(new Set(sought.map(({ token }) => token)));
    const reason = `The ${library.finds![1]} of ${names} never run, since nothing looks for them.`;
    const fix = `import ${library.call.replace('$1', '…')}.`;
    return { code: 'UNDISCOVERED_PROVIDER' as const, ...explained(reason, fix) };
  });
}

function seekingModules(plan: Plan, library: Library): ModuleNode[] {
  return plan.modules.filter((it) => moduleName(it) === moduleOf(library) && plan.catalog.declaredIn([it]).some(seeks));
}

function seeks({ token, needs }: Declaration): boolean {
  const isService = (it: unknown): boolean => isClass(it) && it.name === 'DiscoveryService';
  return !isService(token) && needs.some((it) => isService(it.token) || nestTokenName(it.token) === 'ModulesContainer');
}

/** Discovery starts in a hook of the class that injects DiscoveryService, or of a consumer, or else in a constructor. */
function startersIn(plan: Plan, module: ModuleNode): Declaration[] {
  const members = plan.catalog.declaredIn([module]);
  const seekers = members.filter(seeks);
  const users = new Set(seekers);
  for (const user of users)
    for (const it of members) if (it.needs.some(({ token }) => token === user.token)) users.add(it);
  const starts = ({ kind, source }: Declaration): boolean =>
    kind === 'class' && START_HOOKS.some((hook) => hook in (((source as Fields).prototype as object) ?? {}));
  return [seekers.filter(starts), [...users].filter(starts), seekers].find((it) => it.length > 0)!;
}

function soughtBy({ finds }: Library, all: readonly Declaration[]): Declaration[] {
  return all.filter(({ role, kind, source, token, origin }) => {
    const made = kind === 'factory' && origin === 'real' ? token : undefined;
    const type = kind === 'class' ? source : kind === 'value' ? classOf(source) : made;
    if ((role !== 'provider' && role !== 'controller') || origin === 'mocked' || !isClass(type)) return false;
    const keys = [type, ...methodsOf(type.prototype).values()].flatMap((it): unknown[] => Reflect.getMetadataKeys(it));
    return keys.some((key) => finds![0].test(labelOf(key)));
  });
}
