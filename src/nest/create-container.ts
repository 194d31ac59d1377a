import { Container, asModule } from '../container/container';
import { Loading, emptyPlan } from '../container/loading';
import type { ModuleDefinition, ModuleMetadata } from '../metadata/types';
import { handoverOf } from './handover/handover';
import { nestSettings } from './compile/nest-settings';

/** Builds and initialises a module graph, with no builder and no overrides. */
export async function createContainer(root: ModuleDefinition | ModuleMetadata): Promise<Container> {
  const engine = await new Loading(emptyPlan('the container', nestSettings()), undefined, handoverOf).open(
    asModule('createContainer()', 'RootModule', root),
  );
  await handoverOf(engine).built();
  engine.closeWithSpecFile();
  return new Container(engine);
}
