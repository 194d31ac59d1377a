import type { INestApplication } from '@nestjs/common';
import { Test } from 'nestbox';
import request from 'supertest';
import { Database } from '../src/database/database';

const users = [{ id: 7, email: 'admin@shop.example', token: 'secret', role: 'admin' }];
let app: INestApplication;

beforeAll(async () => {
  ({ app } = await Test.createTestingModule({})
    .overrideProvider(Database)
    .useValue(new Database({ users }))
    .runMain(() => require('../src/main')));
});

afterAll(() => app.close());

it('turns a stranger away', () => request(app.getHttpServer()).get('/api/orders/of/7').expect(401));

it('places an order and lists it', async () => {
  const http = request.agent(app.getHttpServer()).auth('secret', { type: 'bearer' });

  await http.post('/api/orders').send({ product: 'pot', quantity: 1 }).expect(201);

  await http.get('/api/orders/of/7').expect(200, { data: [{ id: 1, userId: 7, product: 'pot', cents: 2500 }] });
});
