import { Injectable, Module, NestboxError } from 'nestbox';

/** A class with nestbox's own decorators that keeps its arguments in `args`. */
export function service(name, needs: any[] = [], options?): any {
  const type = {
    [name]: class {
      args;
      constructor(...args) {
        this.args = args;
      }
    },
  }[name];
  Reflect.defineMetadata('design:paramtypes', needs, type);
  Injectable(options)(type);
  return type;
}

export function moduleOf(name, metadata = {}): any {
  const type = { [name]: class {} }[name];
  Module(metadata)(type);
  return type;
}

export const value = (provide, useValue) => ({ provide, useValue });

/** The `NestboxError` that a promise rejects with, or that a function throws. */
export async function failure(work): Promise<NestboxError> {
  const error = await (async () => (typeof work === 'function' ? work() : work))().then(
    () => 'no error',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(NestboxError);
  return error;
}

export const tick = () => new Promise((resolve) => setTimeout(resolve));
