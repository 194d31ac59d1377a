import { Controller, Get, Inject, Injectable, Module } from '@nestjs/common';
import { CLS_REQ, ClsModule, ClsService, InjectableProxy } from 'nestjs-cls';
import { init, nestbox, onBoth, serve } from './support';

@Injectable()
class Directory {
  nameOf(id: string) {
    return `user ${id}`;
  }
}

@Module({ providers: [Directory], exports: [Directory] })
class DirectoryModule {}

@InjectableProxy()
class CurrentUser {
  readonly name: string;
  constructor(cls: ClsService, directory: Directory) {
    this.name = directory.nameOf(cls.get('id'));
  }
}

@Controller()
class MeController {
  constructor(
    private readonly user: CurrentUser,
    @Inject('locale') private readonly locale: any,
  ) {}

  @Get('me')
  me() {
    return `${this.user.name} in ${this.locale.code}`;
  }
}

const setup = (cls, source) => cls.set('id', (source.switchToHttp?.().getRequest() ?? source).query.id);

const site = (Test, mountAs = 'middleware') =>
  Test.createTestingModule({
    imports: [
      ClsModule.forRoot({ global: true, [mountAs]: { mount: true, setup } }),
      ClsModule.forFeatureAsync({ imports: [DirectoryModule], useClass: CurrentUser }),
      ClsModule.forFeatureAsync({
        provide: 'locale',
        inject: [CLS_REQ],
        useFactory: (request) => ({ code: mountAs === 'middleware' ? request.query.locale : 'en' }),
      }),
    ],
    controllers: [MeController],
  });

const withoutDirectory = (Test) =>
  Test.createTestingModule({ imports: [ClsModule.forRoot({ global: true }), ClsModule.forFeature(CurrentUser)] });

function userNameIn(module) {
  const cls = module.get(ClsService);
  return cls.runWith({ id: '7' }, async () => {
    await cls.proxy.resolve([CurrentUser]);
    return module.get(CurrentUser).name;
  });
}

onBoth('nestjs-cls', (Test) => {
  it('resolves proxy providers for each request', async () => {
    const { http } = await serve(site(Test));
    const replies = await Promise.all([http.get('/me?id=1&locale=de'), http.get('/me?id=2&locale=fr')]);

    expect(replies.map(({ text }) => text)).toEqual(['user 1 in de', 'user 2 in fr']);
  });

  it.each(['guard', 'interceptor'])('sets up the context from its global %s', async (mountAs) => {
    const { http } = await serve(site(Test, mountAs));

    expect((await http.get('/me?id=1')).text).toBe('user 1 in en');
  });

  it('resolves a proxy provider outside a request, with overrides applied', async () => {
    const directory = { nameOf: (id) => `double ${id}` };

    expect(await userNameIn(await init(site(Test).overrideProvider(Directory).useValue(directory)))).toBe('double 7');
  });

  it('names the missing dependency of a proxy provider', async () => {
    await expect(userNameIn(await init(withoutDirectory(Test)))).rejects.toThrow(
      'Cannot create Proxy provider CurrentUser (ClsService, ?). The argument Directory at index [1]',
    );
  });

  it('injects a strict proxy provider without reading from it', async () => {
    const imports = [
      ClsModule.forRoot({ global: true }),
      ClsModule.forFeatureAsync({ imports: [DirectoryModule], useClass: CurrentUser, strict: true }),
    ];
    const providers = [{ provide: 'holder', useFactory: (user) => ({ user }), inject: [CurrentUser] }];
    const module = await init(Test.createTestingModule({ imports, providers }));

    expect(() => module.get('holder').user.name).toThrow('Cannot access the property "name"');
    expect(await userNameIn(module)).toBe('user 7');
  });
});

describe('nestjs-cls with what nestbox adds', () => {
  it('gives a proxy provider a default double for its missing dependency', async () => {
    const module = await init(withoutDirectory(nestbox).useMocker());
    await userNameIn(module);

    expect(module.getMock(Directory).nameOf).toHaveBeenCalledWith('7');
  });

  it('sets up the context for an invoked handler', async () => {
    const module = await init(site(nestbox, 'interceptor'));

    expect((await module.invoke(MeController, 'me', { query: { id: '1' } })).body).toBe('user 1 in en');
  });
});
