import { Controller, Get } from '@nestjs/common';
import { Test } from 'nestbox';
import { failure } from '../../support';

jest.mock('express', () => {
  throw new Error('A file is missing');
});

@Controller()
class Routes {
  @Get() index() {}
}

it('invoke() says that Express fails to load, and uses stand-ins only when it is told to', async () => {
  const invoke = async (options) =>
    (await Test.createTestingModule({ controllers: [Routes] }, options).compile()).invoke(Routes, 'index');

  expect((await failure(invoke({}))).message).toContain('is installed and failed to load: A file is missing');
  expect((await invoke({ platform: 'none' })).status).toBe(200);
});
