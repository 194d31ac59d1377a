// An AppModule with the usual infrastructure. Its hosts do not exist, and no spec here may try to reach one.
import { Socket } from 'node:net';
import { HttpModule, HttpService } from '@nestjs/axios';
import { BullModule, BullRegistrar, InjectQueue, Processor, WorkerHost, getQueueToken } from '@nestjs/bullmq';
import { Controller, Get, Injectable, Module, Req, UseGuards } from '@nestjs/common';
import { ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { JwtModule, JwtService } from '@nestjs/jwt';
import { InjectModel, MongooseModule, getModelToken } from '@nestjs/mongoose';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import { Interval, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { InjectRepository, TypeOrmModule, getDataSourceToken, getRepositoryToken } from '@nestjs/typeorm';
import type { Queue } from 'bullmq';
import mongoose, { type Model } from 'mongoose';
import passport from 'passport';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { firstValueFrom, of } from 'rxjs';
import { Column, Entity, PrimaryGeneratedColumn, type Repository } from 'typeorm';
import { compile, init, nestbox } from './support';

@Entity()
class User {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
}

@Injectable()
class Signups {
  readonly heard: string[] = [];
  constructor(
    @InjectRepository(User) private readonly users: Repository<User>,
    @InjectModel('Note') private readonly notes: Model<{ text: string }>,
    @InjectQueue('mail') private readonly mail: Queue,
    private readonly events: EventEmitter2,
    private readonly http: HttpService,
    readonly config: ConfigService,
  ) {}

  register(name: string) {
    return this.users.save({ name });
  }
  note(text: string) {
    return new this.notes({ text }).save();
  }
  countNotes() {
    return this.notes.countDocuments();
  }
  welcome(name: string) {
    return this.mail.add('welcome', { name });
  }
  announce(name: string) {
    return this.events.emit('joined', name);
  }
  async avatar(name: string) {
    return (await firstValueFrom(this.http.get(`http://avatars.invalid/${name}`))).data;
  }
  @OnEvent('joined') hear(name: string) {
    this.heard.push(name);
  }
  @Interval('sweep', 3_600_000) sweep() {}
}

@Processor('mail')
class MailProcessor extends WorkerHost {
  async process() {}
}

@Module({
  imports: [
    TypeOrmModule.forFeature([User]),
    MongooseModule.forFeature([{ name: 'Note', schema: new mongoose.Schema({ text: String }) }]),
    BullModule.registerQueue({ name: 'mail' }),
    ConfigModule.forFeature(registerAs('signups', () => ({ limit: 3 }))),
    HttpModule.register({ timeout: 100 }),
  ],
  providers: [Signups, MailProcessor],
})
class SignupsModule {}

@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor(config: ConfigService) {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: config.get('secret') });
  }
  validate({ sub }) {
    return { name: sub };
  }
}

@Controller('me')
class MeController {
  @Get() @UseGuards(AuthGuard('jwt')) me(@Req() request) {
    return request.user;
  }
}

@Module({
  imports: [
    PassportModule.register({ defaultStrategy: 'jwt' }),
    JwtModule.registerAsync({ inject: [ConfigService], useFactory: (config) => ({ secret: config.get('secret') }) }),
  ],
  controllers: [MeController],
  providers: [JwtStrategy],
})
class AuthModule {}

const settings = (secret) => ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, load: [() => ({ secret })] });

@Module({
  imports: [
    settings('production'),
    TypeOrmModule.forRootAsync({ useFactory: () => ({ type: 'postgres', host: 'db.invalid', entities: [User] }) }),
    MongooseModule.forRoot('mongodb://mongo.invalid/app'),
    BullModule.forRoot({ connection: { host: 'redis.invalid' } }),
    EventEmitterModule.forRoot(),
    ScheduleModule.forRoot(),
    SignupsModule,
    AuthModule,
  ],
})
class AppModule {}

const { connect } = Socket.prototype;
const attempts: unknown[] = [];
beforeEach(() => {
  Socket.prototype.connect = (target) => {
    attempts.push(target);
    throw new Error('A spec tried to open a connection.');
  };
});
afterEach(() => {
  Socket.prototype.connect = connect;
  expect(attempts.splice(0)).toEqual([]);
});

const app = () => nestbox.createTestingModule({ imports: [AppModule] }, { unstubbed: 'throw' }).strict();
/** The application, with the modules that would connect mocked, but for those named. */
const offline = (...kept) =>
  [TypeOrmModule, MongooseModule, BullModule]
    .filter((module) => !kept.includes(module))
    .reduce((builder, module) => builder.overrideModule(module).useMocks(), app());

describe('TypeORM', () => {
  const sqljs = (name?) => TypeOrmModule.forRoot({ type: 'sqljs', entities: [User], synchronize: true, name } as any);

  it('is mocked', async () => {
    const module = await init(offline());
    module.getMock(getRepositoryToken(User)).save.mockResolvedValue({ id: 9 });
    expect(await module.get(Signups).register('Ada')).toEqual({ id: 9 });
    expect(module.getMock(getDataSourceToken()).transaction).not.toHaveBeenCalled();
    expect(() => module.getMock(User)).toThrow('ask for "UserRepository"');
  });

  it('is swapped for a database in the process', async () => {
    const module = await init(offline(TypeOrmModule).overrideModule(TypeOrmModule).useModule(sqljs()));
    await module.get(Signups).register('Ada');
    expect(await module.get(getRepositoryToken(User)).find()).toEqual([{ id: 1, name: 'Ada' }]);
  });

  it('has one of two named connections swapped, and lists both for a replacement without a name', async () => {
    const remote = (name) => TypeOrmModule.forRoot({ type: 'postgres', host: 'db.invalid', name } as any);
    const two = () =>
      nestbox.createTestingModule({ imports: [remote('a'), remote('b')] }).overrideModule(TypeOrmModule);
    await expect(two().useModule(sqljs()).compile()).rejects.toThrow(/"aDataSource"[^]*"bDataSource"/);

    const builder = two().useModule(sqljs('a'));
    const module = await compile(
      builder.overrideModule(TypeOrmModule, { providing: getDataSourceToken('b') }).useMocks(),
    );
    expect(module.get(getDataSourceToken('a')).options.type).toBe('sqljs');
  });
});

describe('Mongoose', () => {
  it('is mocked', async () => {
    const module = await init(offline());
    module.getMock(getModelToken('Note')).countDocuments.mockResolvedValue(2);
    expect(await module.get(Signups).countNotes()).toBe(2);
  });

  it('has a model that can be constructed', async () => {
    const module = await init(offline());
    const Note = module.getMock(getModelToken('Note'));
    Note.prototype.save.mockResolvedValue('saved');
    expect([await module.get(Signups).note('hi'), Note.mock.calls]).toEqual(['saved', [[{ text: 'hi' }]]]);
  });
});

it('BullMQ is mocked, and starts no worker', async () => {
  const module = await init(offline());
  const mail = module.getMock(getQueueToken('mail'));
  mail.add.mockResolvedValue({ id: '1' });
  await module.get(Signups).welcome('Ada');
  expect(mail.add).toHaveBeenCalledWith('welcome', { name: 'Ada' });
});

it("config's root is swapped, and its features stay", async () => {
  const { config } = (await init(offline().overrideModule(ConfigModule).useModule(settings('test')))).get(Signups);
  expect([config.get('secret'), config.get('signups.limit')]).toEqual(['test', 3]);
});

describe('Passport with JWT', () => {
  const signedIn = {
    headers: { authorization: `Bearer ${new JwtService({ secret: 'production' }).sign({ sub: 'Ada' })}` },
  };
  beforeEach(() => void passport.unuse('jwt'));

  it('has its JwtModule swapped, or mocked', async () => {
    const swapped = await init(
      offline()
        .overrideModule(JwtModule)
        .useModule(JwtModule.register({ secret: 'test' })),
    );
    expect(new JwtService({ secret: 'test' }).verify(swapped.get(JwtService).sign({ sub: 1 })).sub).toBe(1);
    const mocked = await init(offline().overrideModule(JwtModule).useMocks());
    expect(() => mocked.getMock(JwtService).sign({})).toThrow('JwtService.sign({}) was called');
  });

  it('keeps the strategy under only(), and builds nothing that connects', async () => {
    const module = await compile(app().only(MeController));
    expect((await module.invoke(MeController, 'me', signedIn)).body).toEqual({ name: 'Ada' });
    expect((await module.invoke(MeController, 'me')).status).toBe(401);
  });

  it('leaves the strategy out under only() when the guard is overridden', async () => {
    const module = await compile(app().only(MeController).overrideGuard(AuthGuard('jwt')).useMock());
    expect(() => module.get(JwtStrategy)).toThrow('only(…) left it out');
  });
});

it('event-emitter is real, or mocked', async () => {
  const real = (await init(offline())).get(Signups);
  real.announce('Ada');
  expect(real.heard).toEqual(['Ada']);

  const module = await init(offline().overrideModule(EventEmitterModule).useMocks());
  module.getMock(EventEmitter2).emit.mockReturnValue(true);
  expect([module.get(Signups).announce('Bob'), module.get(Signups).heard]).toEqual([true, []]);
});

it('schedule is real, or mocked and then starts no timer', async () => {
  expect((await init(offline())).get(SchedulerRegistry).getIntervals()).toEqual(['sweep']);

  const module = await init(offline().overrideModule(ScheduleModule).useMocks());
  expect(module.getMock(SchedulerRegistry).addInterval).not.toHaveBeenCalled();
});

it('a slice names each library that would have registered what it keeps', async () => {
  const fixes = (builder) =>
    compile(builder).then(
      () => [],
      ({ problems }) => problems.map(({ fix }) => fix),
    );
  expect(await fixes(offline().only(Signups))).toEqual([
    'add EventEmitterModule to only(…), and call init().',
    'add ScheduleModule to only(…), and call init().',
  ]);
  expect(await fixes(offline().only(Signups, EventEmitterModule, ScheduleModule))).toEqual([]);
  expect(await fixes(app().only(MailProcessor))).toEqual(['add BullRegistrar to only(…), and call init().']);
  expect(await fixes(app().only(MailProcessor, BullRegistrar))).toEqual([]);
  expect(await fixes(app().only(MeController))).toEqual([]);
});

it('HttpModule is mocked, and a forgotten stub fails at once', async () => {
  const module = await init(offline().overrideModule(HttpModule).useMocks());
  await expect(module.get(Signups).avatar('Ada')).rejects.toThrow("HttpService.get('http://avatars.invalid/Ada')");
  module.getMock(HttpService).get.mockReturnValue(of({ data: 'picture' }));
  expect(await module.get(Signups).avatar('Ada')).toBe('picture');
});
