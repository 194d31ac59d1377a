import { type Container, createEngine, openRoot } from '../container/container';
import type { ModuleDefinition, ModuleMetadata } from '../metadata/types';
import { nestBuiltin } from './builtins';
import { mergesEqualModules } from './conventions';
import { Handover } from './handover';
import { LENIENCY } from './leniency';

/** Builds and initialises a module graph, with no builder and no overrides. */
export async function createContainer(root: ModuleDefinition | ModuleMetadata): Promise<Container> {
  const engine = createEngine(
    'the container',
    { leniency: LENIENCY, mergesEqualModules: () => mergesEqualModules(undefined) },
    { builtin: (...args) => nestBuiltin(handover, ...args) },
  );
  const handover: Handover = new Handover(engine, {});
  const container = await openRoot(engine, root);
  handover.built();
  engine.closeWithSpecFile();
  return container;
}
