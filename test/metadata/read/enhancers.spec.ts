import { Body, Test, UseGuards } from 'nestbox';
import { failure, service } from '../../support';

const guard = (Guard, { prototype }, name) =>
  UseGuards(Guard)(prototype, name, Object.getOwnPropertyDescriptor(prototype, name)!);

describe('the next compile builds an enhancer that a spec has added', () => {
  it.each([
    ['to a method', (Enhancer, Host) => guard(Enhancer, Host, 'own')],
    ['to an inherited method', (Enhancer, Host) => guard(Enhancer, Object.getPrototypeOf(Host), 'inherited')],
    ['to a parameter', (Enhancer, Host) => Body(Enhancer)(Host.prototype, 'own', 0)],
    [
      'to a parameter of an inherited method',
      (Enhancer, Host) => Body(Enhancer)(Object.getPrototypeOf(Host).prototype, 'inherited', 0),
    ],
    [
      'with a new method',
      (Enhancer, Host) => {
        Host.prototype.added = () => {};
        guard(Enhancer, Host, 'added');
      },
    ],
    ['to the class', (Enhancer, Host) => UseGuards(Enhancer)(Host)],
  ])('%s', async (_, add) => {
    class Enhancer {
      transform() {}
    }
    class Base {
      inherited() {}
    }
    class Host extends Base {
      own() {}
    }
    const builder = Test.createTestingModule({ providers: [Host] });
    const before = await builder.compile();
    expect((await failure(() => before.get(Enhancer))).code).toBe('UNKNOWN_TOKEN');

    add(Enhancer, Host);
    expect((await builder.compile()).get(Enhancer)).toBeInstanceOf(Enhancer);
  });
});

it('leaves out the guard of a method that a subclass overrides', async () => {
  const Guard = service('Guard');
  class Base {
    @UseGuards(Guard)
    ping() {}
  }
  class Host extends Base {
    ping() {}
  }
  const module = await Test.createTestingModule({ providers: [Host] }).compile();
  expect((await failure(() => module.get(Guard))).code).toBe('UNKNOWN_TOKEN');
});
