import type { Plan } from '../../graph/plan/plan';
import { ENHANCER_KINDS, enhancersOn, routeArgumentsOf } from '../../metadata/read/enhancers';
import { methodsOf } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import type { Inspector, NestModule } from '../installed/internals';
import type { Mirror } from './mirror';

/** Tells Nest's `GraphInspector` what Nest's scanner and instance loader would have. */
export function fillInspector(inspector: Inspector, mirror: Mirror, plan: Plan): void {
  for (const module of mirror.container.getModules().values()) {
    for (const [token, { metatype, inject }] of [...module.providers, ...module.controllers]) {
      if (metatype && !inject && token !== module.metatype) noteEnhancers(inspector, module, token, metatype);
    }
    for (const table of [module.providers, module.injectables, module.controllers]) {
      for (const wrapper of table.values()) inspector.inspectInstanceWrapper(wrapper, module);
    }
  }
  inspector.inspectModules();
  for (const binding of plan.globalEnhancers()) inspector.insertAttachedEnhancer(mirror.wrapperOf(binding)!);
}

function noteEnhancers(inspector: Inspector, module: NestModule, classRef: unknown, type: Type): void {
  const note = (enhancer: unknown, subtype: string, methodKey?: string): void => {
    const wrapper = module.injectables.get(enhancer);
    const target = wrapper ? { enhancerInstanceWrapper: wrapper, targetNodeId: wrapper.id } : { enhancerRef: enhancer };
    inspector.insertEnhancerMetadataCache({ moduleToken: module.token, classRef, subtype, methodKey, ...target });
  };
  const methods = [...methodsOf(type.prototype)];
  for (const kind of ENHANCER_KINDS) {
    for (const enhancer of enhancersOn(type, kind)) note(enhancer, kind);
    for (const [name, method] of methods) for (const enhancer of enhancersOn(method, kind)) note(enhancer, kind, name);
  }
  for (const [name] of methods) {
    for (const { pipes = [] } of Object.values(routeArgumentsOf(type, name) ?? {}))
      for (const pipe of pipes) note(pipe, 'pipe', name);
  }
}
