import type { CallHandler, ExecutionContext } from '@nestjs/common';
import { CapturingLogger, Test, enhancersOf } from 'nestbox';
import { AppModule } from '../src/app.module';
import { AuthGuard } from '../src/auth/auth.guard';
import { DatabaseModule } from '../src/database/database.module';
import { OrdersController } from '../src/orders/orders.controller';
import { UsersController } from '../src/users/users.controller';

const user = { id: 7, email: 'customer@shop.example', role: 'customer' };
const signedIn = Test.createTestingModule({ imports: [AppModule] })
  .overrideModule(DatabaseModule)
  .useModule(DatabaseModule.forRoot('memory:'))
  .overrideGuard(AuthGuard)
  .useValue({ canActivate: () => true });

it('shows that a route is guarded', async () => {
  const module = await signedIn.compile();

  const reply = await module.invoke(OrdersController, 'history', { params: { userId: '7' }, user });

  expect(reply.status).toBe(403);
  expect(reply.trace.at(-1)).toEqual({ kind: 'guard', name: 'RolesGuard' });
});

it('wraps and logs a reply', async () => {
  const logger = new CapturingLogger();
  const module = await signedIn.clone().setLogger(logger).compile();

  const reply = await module.invoke(OrdersController, 'place', { body: { product: 'tea', quantity: 2 }, user });

  expect(reply).toMatchObject({ status: 201, body: { data: { id: 1, cents: 800 } } });
  logger.assertLogged({ context: 'Http', message: 'POST /orders' });
});

it('validates the body, and filters an exception', async () => {
  const module = await signedIn.compile();
  const place = (body: object) => module.invoke(OrdersController, 'place', { body, user });

  expect((await place({ product: 'tea', quantity: 0 })).body.message).toEqual(['quantity must not be less than 1']);
  expect(await place({ product: 'coffee', quantity: 1 })).toMatchObject({
    status: 422,
    body: { reason: 'We do not sell coffee' },
  });
});

it('overrides the class that FileInterceptor() made', async () => {
  const [upload] = enhancersOf(UsersController, 'uploadAvatar').interceptors;
  const intercept = (context: ExecutionContext, next: CallHandler) => {
    context.switchToHttp().getRequest().file = { originalname: 'me.png', size: 3 };
    return next.handle();
  };
  const module = await signedIn.clone().overrideInterceptor(upload).useValue({ intercept }).compile();

  expect((await module.invoke(UsersController, 'uploadAvatar')).body).toEqual({ data: { name: 'me.png', bytes: 3 } });
});
