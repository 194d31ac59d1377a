// Makes providers findable by a decorator from `DiscoveryService.createDecorator`. Nest's own code decides by what, and
// is shown each provider at the moments at which the installed release would look at it.
import type { Binding, Recipe } from '../../graph/plan/binding';
import { isObject } from '../../host/predicates';
import { tokenOf } from '../../metadata/decorators/blueprint';
import type { NestContainer, Wrapper } from '../installed/internals';
import { internal } from '../installed/load-core';
import { installedRelease } from '../installed/packages';

function inspect(container: NestContainer, { role }: Binding, wrapper: Wrapper): void {
  const method = role === 'controller' ? 'inspectController' : 'inspectProvider';
  internal('DiscoverableMetaHostCollection')?.[method](container.getModules(), wrapper);
}

/** Nest looks at a provider as its module lists it, before any override. Call before the wrapper has its instance. */
export function indexAsDeclared(container: NestContainer, binding: Binding, wrapper: Wrapper): void {
  const { role, origin, module, token, kind, source } = binding;
  if (role !== 'provider' && role !== 'controller') return;
  const isKept = origin !== 'real' && !installedRelease().forgetsOverriddenClass;
  const entry = isKept ? module.providers.findLast((it) => tokenOf(it) === token) : undefined;
  const declared: Recipe = isObject(entry) ? entry : { useClass: entry ?? (kind === 'class' ? source : undefined) };
  const { metatype, inject, instance } = wrapper;
  Object.assign(wrapper, { metatype: declared.useClass ?? null, inject: undefined, instance: declared.useValue });
  inspect(container, binding, wrapper);
  Object.assign(wrapper, { metatype, inject, instance });
}

/** Newer releases look at it again once it is built. */
export function indexAsBuilt(container: NestContainer, binding: Binding, wrapper: Wrapper): void {
  const isProvider = binding.role !== 'enhancer' && binding.role !== 'controller';
  if (isProvider && binding.kind !== 'alias' && installedRelease().discoversInstances)
    inspect(container, binding, wrapper);
}
