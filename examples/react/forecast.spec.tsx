/** @jest-environment jsdom */
import { render, screen } from '@testing-library/react';
import { Test } from 'nestbox';
import { ContainerProvider } from 'nestbox/react';
import { Forecast, WeatherApi, WeatherModule } from './forecast';

it("uses a testing module's mock", async () => {
  const module = await Test.createTestingModule({ imports: [WeatherModule] })
    .overrideProvider(WeatherApi)
    .useMock({ celsius: async () => 21 })
    .compile();

  render(
    <ContainerProvider container={module}>
      <Forecast city="Oslo" />
    </ContainerProvider>,
  );

  await screen.findByText('Oslo: 21 °C');
  expect(module.getMock(WeatherApi).celsius).toHaveBeenCalledWith('Oslo');
});

it('uses a cloned blueprint', async () => {
  const inFahrenheit = WeatherModule.clone({
    providers: [
      { provide: 'UNIT', useValue: 'F' },
      { provide: WeatherApi, useValue: { celsius: async () => 10 } },
    ],
  });

  render(<Forecast city="Oslo" module={inFahrenheit} />);

  expect(await screen.findByText('Oslo: 50 °F')).toBeTruthy();
});
