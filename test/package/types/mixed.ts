// nestbox's own values in the places where Nest's types are expected.
import * as nest from '@nestjs/common';
import * as own from 'nestbox';

class Clock {}

const blueprint = own.defineModule({ id: 'Time', providers: [Clock], defaultScope: nest.Scope.TRANSIENT });

@nest.Module({ imports: [blueprint], exports: [blueprint] })
export class NestModule {}

@own.Injectable({ scope: nest.Scope.REQUEST })
@nest.Injectable({ scope: own.Scope.REQUEST })
export class Scoped {}

export function enhancers(guard: nest.CanActivate, interceptor: nest.NestInterceptor, filter: nest.ExceptionFilter) {
  filter.catch(new Error(), own.executionContext());
  return [guard.canActivate(own.executionContext()), interceptor.intercept(own.executionContext(), own.callHandler(1))];
}

export function providers(provider: own.Provider, module: own.DynamicModule): nest.ModuleMetadata {
  return { providers: [provider], imports: [module] };
}
