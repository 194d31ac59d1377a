export const START_HOOKS = ['onModuleInit', 'onApplicationBootstrap'] as const;
export const STOP_HOOKS = ['onModuleDestroy', 'beforeApplicationShutdown', 'onApplicationShutdown'] as const;
export type Hook = (typeof START_HOOKS)[number] | (typeof STOP_HOOKS)[number];

export function isStopHook(hook: Hook): boolean {
  return (STOP_HOOKS as readonly Hook[]).includes(hook);
}
