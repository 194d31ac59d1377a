import * as nest from '@nestjs/common';
import { Reflector as NestReflector } from '@nestjs/core';
import { Test as NestTest } from '@nestjs/testing';
import * as own from 'nestbox';

const declare = ({ Inject, Injectable, Optional, Module, Global, forwardRef }: any) => {
  @Injectable()
  class Clock {}
  @Injectable()
  class User {
    @Inject() byType!: Clock;
    @Optional() @Inject('absent') fallback = 'kept';
    constructor(
      readonly clock: Clock,
      @Inject(forwardRef(() => 'x')) readonly x,
      @Optional() @Inject('absent') readonly absent,
    ) {}
  }
  @Global()
  @Module({ providers: [Clock, { provide: 'x', useValue: 1 }], exports: [Clock, 'x'] })
  class Shared {}
  @Module({ providers: [User] })
  class Feature {}
  return { imports: [Shared, Feature], User, Clock };
};

it.each([
  ["nestbox's decorators on nestbox", own, own.Test],
  ["nestbox's decorators on Nest", own, NestTest],
  ["Nest's decorators on nestbox", nest, own.Test],
])('%s wire the same', async (_title, decorators, Test: any) => {
  const { imports, User, Clock } = declare(decorators);
  const user = (await Test.createTestingModule({ imports }).compile()).get(User);
  expect({ ...user }).toStrictEqual({
    clock: new Clock(),
    byType: new Clock(),
    x: 1,
    absent: undefined,
    fallback: 'kept',
  });
});

it.each([
  [['a'], ['b']],
  [{ a: 1 }, { b: 2 }],
  ['a', 'b'],
  [undefined, 'b'],
  [undefined, { b: 2 }],
  [undefined, undefined],
])("Reflector reads %j and %j as Nest's does", (first, second) => {
  const Roles = own.Reflector.createDecorator<unknown>();
  const targets = [first, second].map((value) => {
    const target = class {};
    if (value) Roles(value)(target);
    return target;
  });
  const read = (reflector) =>
    ['getAll', 'getAllAndMerge', 'getAllAndOverride'].map((method) => reflector[method](Roles, targets));
  expect(read(new own.Reflector())).toEqual(read(new NestReflector()));
});

it('refuses a misspelt module field and an enhancer that is none', () => {
  expect(() => own.Module({ provider: [] } as any)).toThrow(
    '@Module() takes the fields imports, providers, controllers, exports, but got "provider".',
  );
  expect(() => own.UseGuards(undefined as any)).toThrow(
    '@UseGuards() takes classes, or objects with canActivate(), but got undefined.',
  );
});
