import { NestboxError } from '../../../errors/errors';
import { nameOf, labelOf } from '../../../errors/names';
import type { Binding } from '../../../graph/plan/binding';
import { moduleName } from '../../../graph/plan/module';
import type { Methods } from '../../../host/patching';
import { isObject } from '../../../host/predicates';
import { eventBus } from './cqrs';
import { eventLoader } from './event-emitter';
import type { Adapter, Tracking } from './library';
import { bullExplorer, expectProcessors, isWorker, trackConsumer } from './queues';
import { scheduleExplorer, schedulerOrchestrator, schedulerRegistry } from './schedule';

/**
 * The container sees every provider's methods. A library needs an adapter only for what that leaves out: the errors that
 * it swallows, and the work that it holds for later. They are listed by the names of the module and of its provider.
 */
const ADAPTERS: Partial<Record<string, Adapter>> = {
  'EventEmitterModule EventSubscribersLoader': eventLoader,
  'CqrsModule EventBus': eventBus,
  'ScheduleModule ScheduleExplorer': scheduleExplorer,
  'ScheduleModule SchedulerOrchestrator': schedulerOrchestrator,
  'ScheduleModule SchedulerRegistry': schedulerRegistry,
  'BullModule BullExplorer': bullExplorer,
};

export function trackProvider({ module, token, kind, source }: Binding, instance: unknown, tracking: Tracking): void {
  if (isWorker(instance)) return trackConsumer(instance, tracking);
  tracking.follower.follow(instance, labelOf(token), kind === 'class');
  expectProcessors(instance, tracking);
  const adapter = ADAPTERS[`${moduleName(module)} ${nameOf(token)}`];
  if (!adapter || source !== token || !isObject(instance)) return;
  if (adapter.needs in instance) return adapter.track(instance as Methods, tracking);
  const reason =
    `trackBackgroundWork() does not know this release of ${moduleName(module)}, so settle() would miss its ` +
    `handlers: ${nameOf(token)} has no ${adapter.needs}().`;
  throw new NestboxError('UNSUPPORTED_NEST', reason, { fix: 'update that package and nestbox.' });
}
