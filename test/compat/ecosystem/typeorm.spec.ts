import { Injectable, Module } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { InjectRepository, TypeOrmModule, getDataSourceToken, getRepositoryToken } from '@nestjs/typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { close, compile, nestbox, onBoth, serve } from './support';

@Entity()
class Note {
  @PrimaryGeneratedColumn()
  id: number;

  @Column()
  text: string;
}

@Injectable()
class Notes {
  constructor(@InjectRepository(Note) readonly repository: any) {}

  add(text: string) {
    return this.repository.save({ text });
  }

  async texts() {
    return (await this.repository.find()).map(({ text }) => text);
  }
}

@Injectable()
class Reports {
  constructor(readonly source: DataSource) {}
}

@Injectable()
class Clock {}

@Module({ imports: [TypeOrmModule.forFeature([Note])], providers: [Notes, Reports, Clock] })
class NotesModule {}

const DATABASE = { type: 'sqljs', synchronize: true, autoLoadEntities: true, retryAttempts: 0 } as const;

let connections: DataSource[];
beforeEach(() => {
  connections = [];
});

const app = (Test, ...others) =>
  Test.createTestingModule({
    imports: [
      ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, load: [() => ({ database: DATABASE })] }),
      TypeOrmModule.forRootAsync({
        inject: [ConfigService],
        useFactory: (config: ConfigService) => config.getOrThrow('database'),
        dataSourceFactory: (options) => {
          const source = new DataSource(options);
          connections.push(source);
          return source.initialize();
        },
      }),
      NotesModule,
      ...others,
    ],
  });
const openConnections = () => connections.filter(({ isInitialized }) => isInitialized).length;

onBoth('@nestjs/typeorm', (Test) => {
  it('stores and reads through a repository', async () => {
    const notes = (await compile(app(Test))).get(Notes);
    await notes.add('milk');

    expect(await notes.texts()).toEqual(['milk']);
  });

  it('connects once, and disconnects with the module', async () => {
    const module = await compile(app(Test));
    expect([connections.length, openConnections()]).toEqual([1, 1]);
    expect(module.get(Reports).source).toBe(connections[0]);

    await close(module);
    expect(openConnections()).toBe(0);
  });

  it('disconnects with the application', async () => {
    await close((await serve(app(Test))).app);

    expect([connections.length, openConnections()]).toEqual([1, 0]);
  });

  it('keeps a named connection apart', async () => {
    const archive = [TypeOrmModule.forRoot({ ...DATABASE, name: 'old' }), TypeOrmModule.forFeature([Note], 'old')];
    const module = await compile(app(Test, ...archive));
    await module.get(getRepositoryToken(Note, 'old')).save({ text: 'milk' });
    expect(await module.get(Notes).texts()).toEqual([]);

    const source = module.get(getDataSourceToken('old'));
    await close(module);
    expect(source.isInitialized).toBe(false);
  });

  it('takes an override of a repository, and then needs no connection', async () => {
    const builder = Test.createTestingModule({ imports: [TypeOrmModule.forFeature([Note])], providers: [Notes] });
    const repository = { find: async () => [{ text: 'double' }] };
    const module = await compile(builder.overrideProvider(getRepositoryToken(Note)).useValue(repository));

    expect(await module.get(Notes).texts()).toEqual(['double']);
  });

  it('builds a repository on a data source from the mocker', async () => {
    const source = { entityMetadatas: [], options: {}, getRepository: (entity) => ({ entity }) };
    const builder = Test.createTestingModule({ imports: [NotesModule] });
    const module = await compile(builder.useMocker((token) => (token === DataSource ? source : undefined)));

    expect(module.get(Notes).repository).toEqual({ entity: Note });
  });
});

describe('@nestjs/typeorm with what nestbox adds', () => {
  it('mocks repositories and the data source with TypeOrmModule, and does not connect', async () => {
    const module = await compile(app(nestbox).overrideModule(TypeOrmModule).useMocks());
    module.getMock(getRepositoryToken(Note)).find.mockResolvedValue([{ text: 'double' }]);

    expect(await module.get(Notes).texts()).toEqual(['double']);
    expect(module.get(Reports).source).toBe(module.getMock(DataSource));
    expect(connections).toEqual([]);
  });

  it('connects under only() for a service that needs it, and disconnects', async () => {
    const module = await compile(app(nestbox).only(Notes));
    await module.get(Notes).add('milk');
    expect(await module.get(Notes).texts()).toEqual(['milk']);

    await close(module);
    expect([connections.length, openConnections()]).toEqual([1, 0]);
  });

  it('does not connect under only() for a service that does not need it', async () => {
    const module = await compile(app(nestbox).only(Clock));

    expect(module.get(Clock)).toBeInstanceOf(Clock);
    expect(connections).toEqual([]);
  });

  it('disconnects when a later factory throws', async () => {
    const failure = new Error('no reports');
    const factory = () => Promise.reject(failure);
    const builder = app(nestbox)
      .overrideProvider(Reports)
      .useFactory({ factory, inject: [DataSource] });

    await expect(builder.compile()).rejects.toBe(failure);
    expect([connections.length, openConnections()]).toEqual([1, 0]);
  });

  it('spies on a real repository', async () => {
    const module = await compile(app(nestbox).overrideProvider(getRepositoryToken(Note)).useSpy());
    await module.get(Notes).add('milk');

    expect(module.get(getRepositoryToken(Note)).save).toHaveBeenCalledTimes(1);
    expect(await module.get(Notes).texts()).toEqual(['milk']);
  });

  it('gives a feature module a mocked repository under the default mocker', async () => {
    const module = await compile(nestbox.createTestingModule({ imports: [NotesModule] }).useMocker());
    const notes = module.get(Notes);
    notes.repository.find.mockResolvedValue([{ text: 'double' }]);

    expect(await notes.texts()).toEqual(['double']);
  });

  it('raises no warning', async () => {
    expect((await compile(app(nestbox))).warnings).toEqual([]);
  });
});
