import { resetDatabases } from 'nestbox';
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

it('sells no seat twice when ten requests race for three', async () => {
  const ada = await app.signIn('ada@tickets.example');

  const replies = await Promise.all(Array.from({ length: 10 }, () => ada.post('/shows/1/bookings')));

  expect(replies.filter(({ status }) => status === 201)).toHaveLength(3);
  expect(replies.filter(({ status }) => status === 409)).toHaveLength(7);
});

it('numbers the first booking 1, whatever other tests have booked', async () => {
  const ada = await app.signIn('ada@tickets.example');

  const { body } = await ada.post('/shows/1/bookings').expect(201);

  expect(body).toMatchObject({ id: 1, fanId: 1, state: 'held' });
});
