/// <reference types="nestbox/types" />
import type { INestApplication } from '@nestjs/common';
import { Test, type TestingModule } from '@nestjs/testing';

class Mailer {
  send(): boolean {
    return true;
  }
}

export async function addedMethods(): Promise<TestingModule> {
  const module = await Test.createTestingModule({}).overrideProvider(Mailer).useMock().strict().compile();
  module.getMock(Mailer).send.mockReturnValue(false);
  module.flushLogsOnOverride();
  return module;
}

export async function either(source: INestApplication | TestingModule): Promise<boolean> {
  // @ts-expect-error The result is a Mailer, and not `any`.
  source.get(Mailer).receive();
  return source.get(Mailer).send() && (await source.resolve(Mailer)).send();
}
