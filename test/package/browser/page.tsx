import { Inject, Injectable, Module, provideModuleToComponent, useInject } from 'nestbox/react';
import { StrictMode } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';

@Injectable()
class Greeter {
  // esbuild emits no parameter types.
  constructor(@Inject('name') private readonly name: string) {}

  greet(): string {
    return `Hello, ${this.name}`;
  }
}

@Module({ providers: [Greeter, { provide: 'name', useValue: 'Ada' }] })
class GreetingModule {}

const Greeting = provideModuleToComponent(GreetingModule, () => <p>{useInject(Greeter).greet()}</p>);

// The page is read as soon as it has loaded.
flushSync(() =>
  createRoot(document.querySelector('main')!).render(
    <StrictMode>
      <Greeting />
      <Greeting inject={[{ provide: 'name', useValue: 'Grace' }]} />
    </StrictMode>,
  ),
);
