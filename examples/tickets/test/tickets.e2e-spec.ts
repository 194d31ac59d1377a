import { resetDatabases } from 'nestbox';
import { DataSource } from 'typeorm';
import { Booking } from '../src/entities';
import { Mailer } from '../src/tickets.processor';
import { type Started, start } from './support';

let app: Started;
const bookings = () => app.module.get(DataSource).manager.find(Booking);

beforeAll(async () => {
  app = await start();
});
afterEach(() => resetDatabases());
afterAll(() => app.module.close());

it('sends the ticket after the reply', async () => {
  const ada = await app.signIn('ada@tickets.example');

  await ada.post('/shows/1/bookings').expect(201);
  await app.module.settle();

  expect(app.module.getMock(Mailer).send).toHaveBeenCalledWith('ada@tickets.example', 'Your ticket has the number 1');
  expect(await bookings()).toMatchObject([{ state: 'sent' }]);
});

it('keeps the seat on hold for a quarter of an hour when the ticket cannot be sent', async () => {
  const ada = await app.signIn('ada@tickets.example');
  app.module.getMock(Mailer).send.mockRejectedValueOnce(new Error('The mailbox is full'));

  await ada.post('/shows/1/bookings').expect(201);

  await expect(app.module.settle()).rejects.toThrow('TicketsProcessor.process: The mailbox is full');
  await app.module.travel(14 * 60_000);
  expect(await bookings()).toMatchObject([{ state: 'held' }]);

  await app.module.travel(12 * 60_000);
  expect(await bookings()).toEqual([]);
});
