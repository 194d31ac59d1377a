// The specs in this folder run under Jest and Vitest, so the only doubles they use are those that nestbox makes.
import { Test as NestTest } from '@nestjs/testing';
import { Test as NestboxTest } from 'nestbox';
import request from 'supertest';

export const LOOPBACK = '127.0.0.1';

export const nestbox: any = NestboxTest;

/** Declares the same cases for both. */
export function onBoth(title: string, cases: (Test: any) => void) {
  describe(`${title} on @nestjs/testing`, () => cases(NestTest));
  describe(`${title} on nestbox`, () => cases(NestboxTest));
}

const opened = new Set<{ close(): unknown }>();

afterEach(async () => {
  for (const resource of [...opened].reverse()) await close(resource);
});

/** Closes it after the test, unless the test has called {@link close}. */
export function closeLater<T extends { close(): unknown }>(resource: T): T {
  opened.add(resource);
  return resource;
}

export async function close(resource: { close(): unknown }) {
  opened.delete(resource);
  await resource.close();
}

export async function compile(builder): Promise<any> {
  return closeLater(await builder.compile());
}

/** An initialised module without an application. */
export async function init(builder): Promise<any> {
  return (await compile(builder)).init();
}

/** An application that listens on loopback. `prepare` runs before it is initialised. */
export async function serve(builder, prepare?: (app: any) => unknown) {
  const module = await builder.compile();
  const app = closeLater(module.createNestApplication());
  await prepare?.(app);
  await app.listen(0, LOOPBACK);
  return { module, app, http: request(app.getHttpServer()) };
}

export const allow = { canActivate: () => true };
