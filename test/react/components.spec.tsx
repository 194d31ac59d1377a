/** @jest-environment jsdom */
import { act, render, screen } from '@testing-library/react';
import { Test } from 'nestbox';
import {
  ContainerProvider,
  Injectable,
  Scope,
  createContainer,
  defineModule,
  hookFactory,
  provideModuleToComponent,
  useInject,
  useInjectMany,
} from 'nestbox/react';
import { Activity, Component, StrictMode, useEffect } from 'react';

let calls: string[];
let made: number;
beforeEach(() => {
  calls = [];
  made = 0;
});
afterEach(() => jest.restoreAllMocks());

@Injectable()
class Store {
  id = ++made;
  onModuleInit() {
    calls.push(`init ${this.id}`);
  }
  onModuleDestroy() {
    calls.push(`destroy ${this.id}`);
  }
}
const StoreModule = defineModule({
  id: 'StoreModule',
  providers: [Store, { provide: 'label', useValue: { text: 'store' } }],
});

function Show({ children }: any) {
  const [store, label] = useInjectMany(Store, 'label');
  useEffect(() => {
    calls.push(`effect ${store.id}`);
  }, [store]);
  return (
    <>
      <p>{`${label.text} ${store.id}`}</p>
      {children}
    </>
  );
}
const Widget = provideModuleToComponent(StoreModule, Show);
const texts = () => screen.getAllByRole('paragraph').map((it) => it.textContent);
const quietly = (element) => {
  jest.spyOn(console, 'error').mockImplementation(() => {});
  return render(element);
};

it('gives each mounted component its own instances, started before its effects and closed on unmount', () => {
  const { unmount } = render(
    <>
      <Widget />
      <Widget />
    </>,
  );
  expect(texts()).toEqual(['store 1', 'store 2']);
  unmount();
  expect(calls).toEqual(['init 1', 'effect 1', 'init 2', 'effect 2', 'destroy 1', 'destroy 2']);
});

it("closes after the component's own clean-up", () => {
  const Cleans = provideModuleToComponent(StoreModule, () => {
    useEffect(
      () => () => {
        calls.push('clean-up');
      },
      [],
    );
    return null;
  });
  render(<Cleans />).unmount();
  expect(calls).toEqual(['init 1', 'clean-up', 'destroy 1']);
});

it('builds, starts and closes once under StrictMode', () => {
  const { unmount } = render(
    <StrictMode>
      <Widget />
    </StrictMode>,
  );
  expect([texts(), made]).toEqual([['store 1'], 1]);
  unmount();
  expect(calls.filter((call) => !call.startsWith('effect'))).toEqual(['init 1', 'destroy 1']);
});

it('stays open while hidden, and closes if it is removed then', async () => {
  const shown = (mode) => (
    <Activity mode={mode}>
      <Widget />
    </Activity>
  );
  const { rerender, unmount } = render(shown('visible'));
  rerender(shown('hidden'));
  expect(calls).not.toContain('destroy 1');
  await act(async () => unmount());
  expect(calls).toContain('destroy 1');
});

it('rebuilds for another inject list or module, but not for an equal inline one', () => {
  const labelled = (text) => <Widget inject={[{ provide: 'label', useValue: { text } }]} />;
  const { rerender } = render(labelled('a'));
  rerender(labelled('a'));
  expect(texts()).toEqual(['a 1']);
  rerender(labelled('b'));
  expect(texts()).toEqual(['b 2']);
  rerender(<Widget module={StoreModule.clone({ providers: [{ provide: 'label', useValue: { text: 'c' } }] })} />);
  expect(texts()).toEqual(['c 3']);
  expect(calls.filter((call) => call.startsWith('destroy'))).toEqual(['destroy 1', 'destroy 2']);
});

it('lets a parent hand its instance to a child, which neither starts nor closes it', () => {
  const Parent = provideModuleToComponent(StoreModule, ({ open }: { open: boolean }) => {
    const store = useInject(Store);
    return (
      open && (
        <Widget inject={[{ provide: Store, useValue: store }]}>
          <Widget />
        </Widget>
      )
    );
  });
  const { rerender } = render(<Parent open />);
  expect(texts()).toEqual(['store 1', 'store 2']);
  rerender(<Parent open={false} />);
  expect(calls.filter((call) => !call.startsWith('effect'))).toEqual(['init 1', 'init 2', 'destroy 2']);
});

it("applies a testing module's overrides and mocks, also in a component's own module", async () => {
  const Needs = provideModuleToComponent({ providers: [{ provide: 'label', useExisting: 'absent' }, Store] }, Show);
  const module = await Test.createTestingModule({ imports: [StoreModule] })
    .overrideProvider(Store)
    .useValue({ id: 'fake' })
    .useMocker(() => ({ text: 'mock' }))
    .compile();
  render(
    <ContainerProvider container={module}>
      <Show />
      <Needs />
    </ContainerProvider>,
  );
  expect(texts()).toEqual(['store fake', 'mock fake']);
});

it('makes hooks with parameters, optional tokens and a stable scoped instance', async () => {
  const useLine = hookFactory({
    inject: ['scoped', { token: 'absent', optional: true }],
    use: ({ inject: [scoped, absent], prefix }: { inject: any[]; prefix: string }) => `${prefix} ${scoped} ${absent}`,
  });
  const Line = () => <p>{useLine({ prefix: 'got' })}</p>;
  const container = await createContainer({
    providers: [{ provide: 'scoped', useFactory: () => ++made, scope: Scope.TRANSIENT }],
  });
  const { rerender } = render(
    <ContainerProvider container={container}>
      <Line />
    </ContainerProvider>,
  );
  rerender(
    <ContainerProvider container={container}>
      <Line />
    </ContainerProvider>,
  );
  expect(texts()).toEqual(['got 1 undefined']);
});

it('says what to do about an async factory, a missing container or a promise of one', () => {
  const Slow = provideModuleToComponent({ providers: [{ provide: 'slow', useFactory: async () => 1 }] }, Show);
  expect(() => quietly(<Slow />)).toThrow(/The factory of "slow" is asynchronous.*ContainerProvider/s);
  expect(() => quietly(<Show />)).toThrow(/no container above.*provideModuleToComponent/s);
  expect(() => quietly(<ContainerProvider container={createContainer({}) as any} />)).toThrow(
    'an awaited createContainer()',
  );
});

it('sends the error of an asynchronous onReady to an error boundary', async () => {
  class Boundary extends Component<any, any> {
    static getDerivedStateFromError = (error) => ({ error });
    state: any = {};
    render = () => this.state.error?.message ?? this.props.children;
  }
  quietly(
    <Boundary>
      <Widget module={StoreModule.clone({ onReady: () => Promise.reject(new Error('not ready')) })} />
    </Boundary>,
  );
  expect(await screen.findByText('not ready')).toBeTruthy();
});
