import { Injectable, Module, NestboxError } from 'nestbox';
import { classesWith } from './parity/classes';

export const { service, moduleOf } = classesWith({ Injectable, Module });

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
