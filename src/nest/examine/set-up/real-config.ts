// Most entry files take their prefix or their version from ConfigService, so no route is known without a real one.
import { make } from '../../../container/construct/cell';
import type { Binding } from '../../../graph/plan/binding';
import type { Plan } from '../../../graph/plan/plan';
import { ignore } from '../../../host/ignore';
import { messageOf, nameOf } from '../../../errors/names';
import { isThenable } from '../../../host/predicates';
import { isServiceClass } from '../../config/config-service';

/** A `load` function gave a promise, which `app.get()` cannot wait for. */
export class LoadedLater extends Error {}

/** The providers of @nestjs/config, and not those of a module of the application that has the same name. */
export function configBindings(plan: Plan): Binding[] {
  const isOwn = (type: { name: string }): boolean =>
    /^Config(Host|Loaded)Module$/.test(type.name) || Object.hasOwn(type, 'envVariablesLoaded');
  return plan.bindings().filter(({ role, module }) => role === 'provider' && isOwn(module.type));
}

/** What each gives, by token. They inject only each other, and the only code of the user's that runs is `load`. */
export function configValues(bindings: readonly Binding[]): Map<unknown, unknown> {
  const values = new Map<Binding | undefined, unknown>();
  for (const binding of bindings.toSorted((a, b) => a.level - b.level)) {
    const inputs = binding.targets.map((it) => values.get(it));
    const made = binding.kind === 'alias' ? inputs[0] : make(binding, inputs);
    // From release 12 on, a factory of ConfigService may wait for the others, and then gives its first input.
    const value = isThenable(made) && isServiceClass(binding.token) ? inputs[0] : made;
    if (isThenable(value)) {
      value.then(ignore, ignore);
      throw new LoadedLater(`${nameOf(binding.token)} is loaded asynchronously.`);
    }
    values.set(binding, value);
  }
  return new Map(bindings.map((it) => [it.token, values.get(it)]));
}

/** For an error of {@link configValues}. */
export function explainConfigError(error: unknown): { reason: string; fix: string } {
  const fix =
    error instanceof LoadedLater
      ? 'load it synchronously, or have the entry file read process.env.'
      : 'if it needs environment variables, pass them with --env-file.';
  return { reason: `The configuration is not known: ${messageOf(error)}`, fix };
}
