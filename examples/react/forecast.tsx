import { Inject, Injectable, defineModule, provideModuleToComponent, useInject } from 'nestbox/react';
import { useEffect, useState } from 'react';

export class WeatherApi {
  async celsius(city: string): Promise<number> {
    return (await fetch(`/api/weather/${city}`)).json();
  }
}

@Injectable()
export class Forecasts {
  constructor(
    private readonly api: WeatherApi,
    @Inject('UNIT') private readonly unit: string,
  ) {}

  async describe(city: string): Promise<string> {
    const celsius = await this.api.celsius(city);
    return `${city}: ${this.unit === 'F' ? celsius * 1.8 + 32 : celsius} °${this.unit}`;
  }
}

export const WeatherModule = defineModule({
  id: 'WeatherModule',
  providers: [Forecasts, WeatherApi, { provide: 'UNIT', useValue: 'C' }],
});

export const Forecast = provideModuleToComponent(WeatherModule, ({ city }: { city: string }) => {
  const forecasts = useInject(Forecasts);
  const [text, setText] = useState('Loading');
  useEffect(() => void forecasts.describe(city).then(setText), [forecasts, city]);
  return <p>{text}</p>;
});
