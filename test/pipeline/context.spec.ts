import { Controller, Param, UseGuards, UsePipes, callHandler, enhancersOf, executionContext } from 'nestbox';
import { lastValueFrom, of } from 'rxjs';

class Guard {
  canActivate = () => true;
}
class Pipe {
  transform() {}
}
const pipe = new Pipe();
@Controller('cats')
@UseGuards(Guard)
class Cats {
  @UsePipes(pipe)
  find(@Param('id', Pipe) _id) {}
}

describe('executionContext', () => {
  it('carries the class, the handler and the very request, completed as Express would', () => {
    const request = { headers: { Authorization: 'key' } };
    const context = executionContext({ class: Cats, handler: 'find', request });
    expect([context.getType(), context.getClass(), context.getHandler()]).toEqual(['http', Cats, Cats.prototype.find]);
    const seen = context.switchToHttp().getRequest();
    expect(seen).toBe(request);
    expect([seen.headers.authorization, seen.get('AUTHORIZATION'), seen.url, seen.query]).toEqual([
      'key',
      'key',
      '/cats',
      {},
    ]);
  });

  it('records the response', () => {
    const response = executionContext().switchToHttp().getResponse();
    response.status(418).header('X-Kind', 'tea').json({ pot: true });
    expect([response.statusCode, response.headers, response.body]).toEqual([418, { 'x-kind': 'tea' }, { pot: true }]);
    expect(() => response.json({})).toThrow('after they are sent');
  });

  it('places the message as each transport does', () => {
    const rpc = executionContext({ type: 'rpc', data: 1, context: 2 }).switchToRpc();
    const ws = executionContext({ type: 'ws', data: 1, client: 2, pattern: 'ping' }).switchToWs();
    expect([rpc.getData(), rpc.getContext(), ws.getData(), ws.getClient(), ws.getPattern()]).toEqual([
      1,
      2,
      1,
      2,
      'ping',
    ]);
  });

  it('refuses an unknown type or field', () => {
    expect(() => executionContext({ type: 'ftp' as any })).toThrow('http, rpc or ws');
    expect(() => executionContext({ headers: {} } as any)).toThrow('"headers"');
  });
});

it('callHandler emits a value, follows a promise or an observable, and throws an error', async () => {
  const results = [[1], Promise.resolve(2), of(3)].map((outcome) => lastValueFrom(callHandler(outcome).handle()));
  expect(await Promise.all(results)).toEqual([[1], 2, 3]);
  await expect(lastValueFrom(callHandler(new Error('no')).handle())).rejects.toThrow('no');
});

it("enhancersOf lists a class's enhancers, and with a method its own and its parameters'", () => {
  expect(enhancersOf(Cats)).toEqual({ guards: [Guard], interceptors: [], pipes: [], filters: [] });
  expect(enhancersOf(Cats, 'find')).toEqual({ guards: [Guard], interceptors: [], pipes: [pipe, Pipe], filters: [] });
});
