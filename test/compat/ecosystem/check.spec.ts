import { Inject, Injectable, Module } from '@nestjs/common';
import { getQueueToken } from '@nestjs/bullmq';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { InjectModel } from '@nestjs/mongoose';
import { InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
import { Model } from 'mongoose';
import { EntitySchema, Repository } from 'typeorm';
import { closeLater, compile, nestbox } from './support';

const Note = new EntitySchema({ name: 'Note', columns: { id: { type: Number, primary: true } } });

@Injectable()
class Notes {
  constructor(@InjectRepository(Note) readonly notes: Repository<any>) {}
}

@Module({ imports: [TypeOrmModule.forFeature([Note])], providers: [Notes] })
class NotesModule {}

const builderOf = (...imports) => nestbox.createTestingModule({ imports });
const connecting = (imports) =>
  TypeOrmModule.forRootAsync({
    imports,
    inject: [ConfigService],
    useFactory: () => {
      throw new Error('There is no database.');
    },
  });

it('check() passes an application on TypeORM without connecting', async () => {
  const module = closeLater<any>(await builderOf(connecting([ConfigModule]), NotesModule).check());
  expect(module.warnings).toEqual([]);
});

it('names ConfigModule and the option that takes it', async () => {
  await expect(builderOf(connecting([]), NotesModule).check()).rejects.toThrow(
    'add ConfigModule.forRoot() to the `imports` option of TypeOrmModule.forRootAsync(…)',
  );
});

it('gives a fix that works for forFeature() without forRoot(), with or without the mocker', async () => {
  const fix = 'import TypeOrmModule.forRoot(…), or in a spec use overrideModule(TypeOrmModule).useMocks()';
  await expect(builderOf(NotesModule).compile()).rejects.toThrow(fix);
  await expect(
    builderOf(NotesModule)
      .useMocker(() => ({}))
      .compile(),
  ).rejects.toThrow(fix);
  const module = await compile(builderOf(NotesModule).overrideModule(TypeOrmModule).useMocks());
  expect(module.get(Notes).notes).toBe(module.getMock('NoteRepository'));
});

it("names forFeature() for a repository or a model, and not for the application's own token", async () => {
  @Injectable()
  class Desk {
    constructor(
      @InjectRepository(Note) _notes: Repository<any>,
      @InjectModel('Pen') _pens: Model<any>,
      @Inject(getQueueToken('mail')) _mail,
      @Inject('InkRepository') _ink: Notes,
    ) {}
  }
  const error = await nestbox
    .createTestingModule({ providers: [Desk] })
    .check()
    .catch((thrown) => thrown);
  expect(error.problems.map(({ message }) => /Fix: add (.+?) to the/.exec(message)![1])).toEqual([
    'TypeOrmModule.forFeature([Note])',
    "MongooseModule.forFeature([{ name: 'Pen', schema: … }])",
    expect.stringMatching(/^BullModule.registerQueue\(\{ name: '\w+' \}\)$/),
    '{ provide: "InkRepository", useValue: … }',
  ]);
});
