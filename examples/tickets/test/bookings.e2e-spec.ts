import { setTimeout } from 'node:timers/promises';
import { resetDatabases } from 'nestbox';
import { DataSource } from 'typeorm';
import { type Started, start } from './support';

let app: Started;

beforeAll(async () => {
  app = await start();
});
afterEach(async () => {
  await app.module.settle();
  await resetDatabases();
});
afterAll(() => app.module.close());

/** Lets no booking be saved until four requests are waiting, so that they overlap in every run. */
async function overlapping<T>(send: () => Promise<T>[]): Promise<T[]> {
  const replies = await app.module.get(DataSource).transaction(async (manager) => {
    await manager.query('LOCK TABLE bookings IN EXCLUSIVE MODE');
    const sent = send().map((reply) => Promise.resolve(reply));
    while ((await manager.query('SELECT pid FROM pg_locks WHERE NOT granted')).length < 4) await setTimeout(10);
    return sent;
  });
  return Promise.all(replies);
}

it('sells no seat twice when ten requests race for three', async () => {
  const ada = await app.signIn('ada@tickets.example');

  const replies = await overlapping(() => Array.from({ length: 10 }, () => ada.post('/shows/1/bookings')));

  expect(replies.filter(({ status }) => status === 201)).toHaveLength(3);
  expect(replies.filter(({ status }) => status === 409)).toHaveLength(7);
});

it('numbers the first booking 1, whatever other tests have booked', async () => {
  const ada = await app.signIn('ada@tickets.example');

  const { body } = await ada.post('/shows/1/bookings').expect(201);

  expect(body).toMatchObject({ id: 1, fanId: 1, state: 'held' });
});
