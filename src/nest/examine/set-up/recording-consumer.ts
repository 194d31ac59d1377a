/**
 * Stands for the consumer that `configure()` gets, and applies nothing.
 * @param onApply Is shown each `apply(…)`, and gives the listener for its `forRoutes(…)`.
 */
export function recordingConsumer(
  onApply: (middleware: unknown[]) => (routes: unknown[], excluded: unknown[]) => void,
): object {
  const consumer = {
    apply(...middleware: unknown[]): object {
      const onRoutes = onApply(middleware.flat());
      const excluded: unknown[] = [];
      const proxy = {
        exclude(...routes: unknown[]): object {
          excluded.push(...routes);
          return proxy;
        },
        forRoutes(...routes: unknown[]): object {
          onRoutes(routes, excluded);
          return consumer;
        },
      };
      return proxy;
    },
  };
  return consumer;
}
