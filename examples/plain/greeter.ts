// No Nest here: the decorators are nestbox's own.
import { Inject, Injectable, Module } from 'nestbox';

export const CLOCK = Symbol('clock');

@Injectable()
export class Greeter {
  constructor(@Inject(CLOCK) private readonly now: () => Date) {}

  greet(name: string): string {
    return `Good ${this.now().getHours() < 12 ? 'morning' : 'afternoon'}, ${name}`;
  }
}

@Module({ providers: [Greeter, { provide: CLOCK, useValue: () => new Date() }], exports: [Greeter] })
export class GreeterModule {}
