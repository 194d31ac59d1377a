import { defineModule, provideModuleToComponent, useInject } from 'nestbox/react';
import { renderToString } from 'react-dom/server';

it('renders on a server with fresh instances each time, and starts nothing that it could not close', () => {
  let count = 0;
  const onReady = jest.fn();
  const Visits = defineModule({ id: 'Visits', providers: [{ provide: 'visit', useFactory: () => ++count }], onReady });
  const Page = provideModuleToComponent(Visits, () => <p>{useInject('visit')}</p>);
  expect([renderToString(<Page />), renderToString(<Page />)]).toEqual(['<p>1</p>', '<p>2</p>']);
  expect(onReady).not.toHaveBeenCalled();
});
