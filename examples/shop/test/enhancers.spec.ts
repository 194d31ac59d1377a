import { createMock } from '@golevelup/ts-jest';
import { type ExecutionContext, UnauthorizedException } from '@nestjs/common';
import { Test, callHandler, executionContext } from 'nestbox';
import { lastValueFrom, of } from 'rxjs';
import { AuthGuard } from '../src/auth/auth.guard';
import { RolesGuard } from '../src/auth/roles.guard';
import { WrapInterceptor } from '../src/common/wrap.interceptor';
import { OrdersController } from '../src/orders/orders.controller';
import { UnknownProductError } from '../src/orders/prices';
import { UnknownProductFilter } from '../src/orders/unknown-product.filter';

describe('with a mocked context', () => {
  it('AuthGuard refuses a request without a token', async () => {
    const module = await Test.createTestingModule({ providers: [AuthGuard] })
      .useMocker(createMock)
      .compile();
    const context = createMock<ExecutionContext>({ switchToHttp: () => ({ getRequest: () => ({ headers: {} }) }) });

    await expect(module.get(AuthGuard).canActivate(context)).rejects.toThrow(UnauthorizedException);
  });

  it('WrapInterceptor wraps the result', async () => {
    const result = new WrapInterceptor().intercept(createMock<ExecutionContext>(), { handle: () => of(1) });

    expect(await lastValueFrom(result)).toEqual({ data: 1 });
  });
});

describe('with a real context', () => {
  it("RolesGuard reads the handler's roles", async () => {
    const guard = (await Test.createTestingModule({ providers: [RolesGuard] }).compile()).get(RolesGuard);
    const request = { user: { role: 'customer' } };

    expect(guard.canActivate(executionContext({ class: OrdersController, handler: 'place', request }))).toBe(true);
    expect(guard.canActivate(executionContext({ class: OrdersController, handler: 'history', request }))).toBe(false);
  });

  it('WrapInterceptor lets an error through', async () => {
    const result = new WrapInterceptor().intercept(executionContext(), callHandler(new Error('no tea')));

    await expect(lastValueFrom(result)).rejects.toThrow('no tea');
  });

  it('UnknownProductFilter answers 422', () => {
    const context = executionContext();

    new UnknownProductFilter().catch(new UnknownProductError('no tea'), context);

    expect(context.switchToHttp().getResponse()).toMatchObject({ statusCode: 422, body: { reason: 'no tea' } });
  });
});
