import { Controller, Get, Param, Scope, UseGuards } from '@nestjs/common';
import { Test } from 'nestbox';
import request from 'supertest';

describe.each([Scope.DEFAULT, Scope.REQUEST])('a controller of scope %i', (scope) => {
  const byName = { canActivate: (context) => context.getHandler().name !== 'closed' };
  @Controller({ scope })
  class Words {
    @Get('find/:word') find(@Param('word') word: string) {
      return word;
    }
    @Get('other') other() {
      return 'real';
    }
    @Get('closed') @UseGuards(byName) closed() {
      return 'admitted';
    }
  }
  const words = () =>
    Test.createTestingModule({ controllers: [Words] })
      .strict()
      .overrideProvider(Words);

  /** What each route answers, which must be the same through an application and through invoke(). */
  async function answers(builder) {
    const module = await builder.compile();
    const app = await module.createNestApplication().init();
    const get = (path) => request(app.getHttpServer()).get(path);
    const served = [(await get('/find/a')).text, (await get('/other')).text, (await get('/closed')).status];
    const invoke = (method) => module.invoke(Words, method, { params: { word: 'a' } });
    expect([(await invoke('find')).body, (await invoke('other')).body, (await invoke('closed')).status]).toEqual(
      served,
    );
    await app.close();
    return served;
  }

  it('keeps its routes and guards under useSpy()', async () => {
    expect(await answers(words().useSpy())).toEqual(['a', 'real', 403]);
  });

  it.each<[string, any]>([
    ['another object', (real) => ({ find: (word) => `${real.find(word)}!`, closed: () => 'admitted' })],
    ['the instance, changed', (real) => Object.assign(real, { find: (word) => `${word}!`, closed: () => 'admitted' })],
  ])('keeps them when wrap() gives %s', async (_, wrapper) => {
    expect(await answers(words().wrap(wrapper))).toEqual(['a!', 'real', 403]);
  });

  if (scope === Scope.DEFAULT)
    it('shows its calls, and can be stubbed', async () => {
      const module = await words().useSpy().compile();
      module.getMock(Words).find.mockReturnValueOnce('stubbed');
      expect((await module.invoke(Words, 'find', { params: { word: 'a' } })).body).toBe('stubbed');
      expect(module.getMock(Words).find).toHaveBeenCalledWith('a');
    });
});
