import { Test, type TestingModule } from 'nestbox';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { Fan } from '../src/entities';
import { Mailer } from '../src/tickets.processor';

export interface Started {
  module: TestingModule;
  /** Adds a fan, and gives a client that is signed in as that fan. */
  signIn(email: string): Promise<request.Agent>;
}

export async function start(): Promise<Started> {
  const { app, module } = await Test.createTestingModule({})
    .overrideProvider(Mailer)
    .useMock()
    .trackBackgroundWork()
    .runMain(() => require('../src/main'));

  async function signIn(email: string): Promise<request.Agent> {
    const token = `token of ${email}`;
    await module.get(DataSource).manager.insert(Fan, { email, token });
    return request.agent(app.getHttpServer()).auth(token, { type: 'bearer' });
  }
  return { module, signIn };
}
