import { Controller, Get, Injectable, Module, Req, UseGuards } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { APP_GUARD } from '@nestjs/core';
import { JwtModule, JwtService } from '@nestjs/jwt';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { allow, compile, nestbox, onBoth, serve } from './support';

const jwtConfig = registerAs('jwt', () => ({ secret: 'only for specs' }));

@Injectable()
class Users {
  find(id: number) {
    return { id, name: 'Ada' };
  }
}

@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor(
    config: ConfigService,
    private readonly users: Users,
  ) {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: config.get('jwt.secret') });
  }

  validate({ sub }) {
    return this.users.find(sub);
  }
}

@Injectable()
class JwtGuard extends AuthGuard('jwt') {}

@Controller()
class ProfileController {
  @Get('subclass')
  @UseGuards(JwtGuard)
  bySubclass(@Req() request) {
    return { user: request.user };
  }

  @Get('mixin')
  @UseGuards(AuthGuard('jwt'))
  byMixin(@Req() request) {
    return { user: request.user };
  }

  @Get('default')
  @UseGuards(AuthGuard())
  byDefaultStrategy(@Req() request) {
    return { user: request.user };
  }

  @Get('open')
  open() {
    return {};
  }
}

@Module({
  imports: [
    ConfigModule.forFeature(jwtConfig),
    PassportModule.register({ defaultStrategy: 'jwt' }),
    JwtModule.registerAsync(jwtConfig.asProvider()),
  ],
  controllers: [ProfileController],
  providers: [JwtStrategy, Users],
})
class AuthModule {}

const bearer = (module) => ({ authorization: `Bearer ${module.get(JwtService).sign({ sub: 7 })}` });

onBoth('@nestjs/jwt and @nestjs/passport', (Test) => {
  const auth = () => Test.createTestingModule({ imports: [AuthModule] });

  it('signs with the secret from an asynchronous registration', async () => {
    const token = (await compile(auth())).get(JwtService).sign({ sub: 7 });

    expect(new JwtService(jwtConfig()).verify(token)).toMatchObject({ sub: 7 });
  });

  it('builds JwtService without its optional options', async () => {
    const module = await compile(Test.createTestingModule({ providers: [JwtService] }));
    const jwt = module.get(JwtService);

    expect(jwt.decode(jwt.sign({ sub: 1 }, jwtConfig()))).toMatchObject({ sub: 1 });
  });

  it.each(['/subclass', '/mixin', '/default'])('admits only a signed token to %s', async (path) => {
    const { module, http } = await serve(auth());

    expect((await http.get(path)).status).toBe(401);
    expect((await http.get(path).set(bearer(module))).body).toEqual({ user: { id: 7, name: 'Ada' } });
  });

  it('gives the strategy an overridden provider', async () => {
    const { module, http } = await serve(
      auth()
        .overrideProvider(Users)
        .useValue({ find: () => ({ name: 'Double' }) }),
    );

    expect((await http.get('/subclass').set(bearer(module))).body).toEqual({ user: { name: 'Double' } });
  });

  it('overrides the mixin and leaves its subclass', async () => {
    const { http } = await serve(auth().overrideGuard(AuthGuard('jwt')).useValue(allow));

    expect([(await http.get('/mixin')).status, (await http.get('/subclass')).status]).toEqual([200, 401]);
  });

  it('builds a subclass of AuthGuard without PassportModule', async () => {
    const module = await compile(Test.createTestingModule({ providers: [JwtGuard] }));

    expect(module.get(JwtGuard)).toBeInstanceOf(JwtGuard);
  });
});

describe('@nestjs/passport with what nestbox adds', () => {
  const guarded = () =>
    nestbox.createTestingModule({ imports: [AuthModule], providers: [{ provide: APP_GUARD, useClass: JwtGuard }] });

  it('overrides a global passport guard', async () => {
    const real = await serve(guarded());
    const overridden = await serve(guarded().overrideGuard(JwtGuard).useValue(allow));

    expect([(await real.http.get('/open')).status, (await overridden.http.get('/open')).status]).toEqual([401, 200]);
  });

  it('authenticates an invoked handler', async () => {
    const module = await compile(guarded());

    const admitted = await module.invoke(ProfileController, 'bySubclass', { headers: bearer(module) });
    const refused = await module.invoke(ProfileController, 'bySubclass');

    expect([admitted.body, refused.status]).toEqual([{ user: { id: 7, name: 'Ada' } }, 401]);
  });

  it('authenticates with the default mocker supplying what is missing', async () => {
    const { module, http } = await serve(
      nestbox
        .createTestingModule({
          imports: [ConfigModule.forFeature(jwtConfig), JwtModule.register(jwtConfig())],
          controllers: [ProfileController],
          providers: [JwtStrategy],
        })
        .useMocker(),
    );
    module.getMock(Users).find.mockReturnValue({ name: 'Double' });

    expect((await http.get('/subclass').set(bearer(module))).body).toEqual({ user: { name: 'Double' } });
  });

  it('raises no warning', async () => {
    expect((await compile(guarded())).warnings).toEqual([]);
  });
});
