import type { INestApplication } from '@nestjs/common';
import { Test } from 'nestbox';
import request from 'supertest';
import { AppModule } from '../src/app.module';
import { Database } from '../src/database/database';

const users = [{ id: 7, email: 'admin@shop.example', token: 'secret', role: 'admin' }];
let app: INestApplication;

beforeEach(async () => {
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(Database)
    .useValue(new Database({ users }))
    .compile();
  app = await module.createNestApplication().init();
});

afterEach(() => app.close());

it('turns a stranger away', () => request(app.getHttpServer()).get('/orders/of/7').expect(401));

it('places an order and lists it', async () => {
  const http = request.agent(app.getHttpServer()).auth('secret', { type: 'bearer' });

  await http.post('/orders').send({ product: 'pot', quantity: 1 }).expect(201);

  await http.get('/orders/of/7').expect(200, { data: [{ id: 1, userId: 7, product: 'pot', cents: 2500 }] });
});
