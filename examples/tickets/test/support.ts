import { Test, type TestingModule } from 'nestbox';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { AppModule } from '../src/app.module';
import { Fan } from '../src/entities';
import { Mailer } from '../src/tickets.processor';

export interface Started {
  module: TestingModule;
  /** Adds a fan, and gives a client that is signed in as that fan. */
  signIn(email: string): Promise<request.Agent>;
}

export async function start(): Promise<Started> {
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(Mailer)
    .useMock()
    .trackBackgroundWork()
    .compile();
  const app = module.createNestApplication();
  await app.listen(0, '127.0.0.1');

  async function signIn(email: string): Promise<request.Agent> {
    const token = `token of ${email}`;
    await module.get(DataSource).manager.insert(Fan, { email, token });
    return request.agent(app.getHttpServer()).auth(token, { type: 'bearer' });
  }
  return { module, signIn };
}
