import {
  type ComponentType,
  type FunctionComponent,
  type ReactNode,
  createContext,
  createElement,
  useContext,
  useEffect,
  useInsertionEffect,
  useState,
} from 'react';
import { type Container, ENGINE } from '../container/container';
import type { Engine } from '../container/engine';
import type { ModuleDefinition, ModuleMetadata, Provider } from '../metadata/types';
import { invalidArgument } from '../errors/argument-checks';
import { hasFields } from '../host/predicates';
import { Mount } from './mount';

/** @internal */
export const EngineContext = createContext<Engine | undefined>(undefined);

/** The props that `provideModuleToComponent` adds. */
export interface ModuleProps {
  /** Takes the place of the component's module. */
  module?: ModuleDefinition | ModuleMetadata;
  /** Take the place of the module's providers of the same tokens, or are added to them. */
  inject?: Provider[];
}

/** Makes a container, or a `TestingModule`, the one that the components below inject from. It does not close it. */
export function ContainerProvider({ container, children }: { container: Container; children?: ReactNode }): ReactNode {
  const engine = (container as Container | undefined)?.[ENGINE];
  if (!engine)
    throw invalidArgument('<ContainerProvider>', 'an awaited createContainer() or compile() as `container`', container);
  return createElement(EngineContext.Provider, { value: engine }, children);
}

/** Gives each mounted `Component` its own container of `module`, a child of the one above it, closed on unmount. */
export function provideModuleToComponent<P extends object>(
  module: ModuleDefinition | ModuleMetadata,
  Component: ComponentType<P>,
): FunctionComponent<P & ModuleProps> {
  if (!hasFields(Component)) throw invalidArgument('provideModuleToComponent()', 'a module and a component', Component);
  const WithModule = ({ module: chosen = module, inject = [], ...props }: P & ModuleProps): ReactNode => {
    const parent = useContext(EngineContext);
    const [current, setCurrent] = useState(() => new Mount(parent, chosen, inject));
    const mount = current.fits(parent, chosen, inject) ? current : new Mount(parent, chosen, inject);
    // React discards this render and repeats it with the new state.
    if (mount !== current) setCurrent(mount);
    return createElement(Scope, { mount }, createElement(Component, props as P));
  };
  WithModule.displayName = `WithModule(${Component.displayName ?? Component.name})`;
  return WithModule;
}

function Scope({ mount, children }: { mount: Mount; children?: ReactNode }): ReactNode {
  // The one kind of effect that is cleaned up only on a real unmount.
  useInsertionEffect(() => {
    mount.keep();
    return (): void => mount.remove();
  }, [mount]);
  return createElement(
    EngineContext.Provider,
    { value: mount.engine },
    createElement(Start, { mount }),
    children,
    createElement(Stop, { mount }),
  );
}

/** As the first sibling, it starts the container before the component's own effects run. */
function Start({ mount }: { mount: Mount }): null {
  const [failure, setFailure] = useState<{ error: unknown }>();
  useEffect(() => {
    mount.start()?.catch((error: unknown) => setFailure({ error }));
  }, [mount]);
  // Thrown in a render, an asynchronous hook's error reaches the nearest error boundary.
  if (failure) throw failure.error;
  return null;
}

/** As the last sibling, it closes the container after the component's own effects are cleaned up. */
function Stop({ mount }: { mount: Mount }): null {
  useEffect(() => (): void => mount.detach(), [mount]);
  return null;
}
