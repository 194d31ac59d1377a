// The global registries of real libraries under `reuse`. Every spec file registers the same names.
import assert from 'node:assert/strict';
import { LOGS_WORKER, checksThenLeaves, copies, filesByWorker } from './reuse.mjs';
import { Suite } from './suite.mjs';

const HEAD = `${LOGS_WORKER}
  import 'reflect-metadata'; import * as common from '@nestjs/common'; import { Test } from '@nestjs/testing';
  const own = 'field' + import.meta.url.match(/(\\d+)-[^/]*$/)[1];
  const field = (type, name, ...decorators) =>
    Reflect.decorate([...decorators, Reflect.metadata('design:type', String)], type.prototype, name);
  const method = (type, name, ...decorators) => Reflect.decorate(
    [...decorators, Reflect.metadata('design:paramtypes', [])], type.prototype, name, Object.getOwnPropertyDescriptor(type.prototype, name));
  const start = async (metadata) => (await Test.createTestingModule(metadata).compile()).createNestApplication().init();`;

const LIBRARIES = {
  nest: [
    "import { ConfigModule, ConfigService } from '@nestjs/config'; import { writeFileSync } from 'node:fs';",
    {
      logger: {
        check:
          'expect([common.Logger.logLevels, common.Logger.staticInstanceRef.mine, common.Logger.isBufferAttached]).toEqual([undefined, undefined, undefined])',
        leave:
          "common.Logger.overrideLogger(['error']); common.Logger.overrideLogger({ mine: true }); common.Logger.attachBuffer()",
      },
      config: {
        check: `writeFileSync(own + '.env', 'NAME=' + own);
          const app = await start({ imports: [ConfigModule.forRoot({ envFilePath: own + '.env' })] });
          expect(app.get(ConfigService).get('NAME')).toBe(own)`,
      },
      'shutdown hooks': {
        check: "expect(process.listenerCount('SIGHUP')).toBe(0); (await start({})).enableShutdownHooks()",
      },
    },
  ],
  typeorm: [
    "import * as orm from 'typeorm'; import { TypeOrmModule } from '@nestjs/typeorm';",
    {
      entities: {
        check: `expect(orm.getMetadataArgsStorage().tables).toEqual([]);
          class Cat {} field(Cat, own, orm.PrimaryColumn()); orm.Entity()(Cat);
          const root = TypeOrmModule.forRoot({ type: 'sqljs', autoLoadEntities: true, synchronize: true, retryAttempts: 0 });
          const app = await start({ imports: [root, TypeOrmModule.forFeature([Cat])] });
          expect(app.get(orm.DataSource).entityMetadatas.map((it) => it.columns[0].propertyName)).toEqual([own])`,
      },
    },
  ],
  validation: [
    "import * as validator from 'class-validator'; import * as transformer from 'class-transformer'; import storage from 'class-transformer/cjs/storage.js';",
    {
      'class-validator': {
        check: `expect(validator.getMetadataStorage().validationMetadatas.size).toBe(0);
          class Rule { validate() { return false; } } validator.ValidatorConstraint({ name: 'rule' })(Rule);
          class Dto {} field(Dto, own, validator.IsEmail(), validator.Validate(Rule));
          expect(Object.keys((await validator.validate(new Dto()))[0].constraints).sort()).toEqual(['isEmail', 'rule'])`,
        leave: 'validator.useContainer({ get: () => ({ validate: () => true }) })',
      },
      'class-transformer': {
        check: `expect(storage.defaultMetadataStorage._exposeMetadatas.size).toBe(0);
          class Dto {} field(Dto, own, transformer.Expose());
          expect(Object.keys(transformer.plainToInstance(Dto, { other: 1 }, { strategy: 'excludeAll' }))).toEqual([own])`,
      },
    },
  ],
  swagger: [
    "import * as swagger from '@nestjs/swagger';",
    {
      schemas: {
        check: `class Dto {} field(Dto, own, swagger.ApiProperty());
          class Routes { find() {} } method(Routes, 'find', common.Get(), swagger.ApiOkResponse({ type: Dto })); common.Controller()(Routes);
          const app = await start({ controllers: [Routes] });
          const builder = new swagger.DocumentBuilder().addGlobalParameters({ name: own, in: 'header' }).addGlobalResponse({ status: 500 + Number(own.at(-1)) });
          const { components, paths } = swagger.SwaggerModule.createDocument(app, builder.build());
          expect(Object.keys(components.schemas.Dto.properties)).toEqual([own]);
          expect([paths['/'].get.parameters.length, Object.keys(paths['/'].get.responses).length]).toEqual([1, 2])`,
      },
    },
  ],
  graphql: [
    "import * as gql from '@nestjs/graphql'; import { ApolloDriver } from '@nestjs/apollo';",
    {
      types: {
        check: `class Cat {} field(Cat, own, gql.Field(() => String)); gql.ObjectType()(Cat);
          gql.registerEnumType({ [own]: 1 }, { name: 'Kind' });
          class Cats { [own]() {} } method(Cats, own, gql.Query(() => Cat)); gql.Resolver(() => Cat)(Cats);
          const app = await start({ imports: [gql.GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true })], providers: [Cats] });
          const { schema } = app.get(gql.GraphQLSchemaHost);
          for (const name of ['Cat', 'Query']) expect(Object.keys(schema.getType(name).getFields())).toEqual([own])`,
        leave: 'class Unused {} field(Unused, own, gql.Field(() => String)); gql.ObjectType("Cat")(Unused)',
      },
    },
  ],
  passport: [
    "import passport from 'passport'; import { PassportStrategy } from '@nestjs/passport'; import { Strategy } from 'passport-jwt';",
    {
      strategies: {
        check: "expect([passport._strategy('jwt'), passport._serializers]).toEqual([undefined, []])",
        leave:
          'new (PassportStrategy(Strategy))({ secretOrKey: own, jwtFromRequest() {} }); passport.serializeUser(() => {})',
      },
    },
  ],
  metrics: [
    "import prom from 'prom-client';",
    {
      'prom-client': {
        check: `expect(prom.register.getMetricsAsArray()).toEqual([]);
          new prom.Counter({ name: 'calls', help: 'calls' }).inc();
          expect(await prom.register.metrics()).toContain('calls 1')`,
        leave: 'prom.register.setDefaultLabels({ own }); prom.collectDefaultMetrics()',
      },
    },
  ],
  mongoose: [
    "import mongoose from 'mongoose'; import { Prop, Schema, SchemaFactory } from '@nestjs/mongoose';",
    {
      models: {
        check: `expect([mongoose.modelNames(), mongoose.get('strictQuery')]).toEqual([[], undefined]);
          class Cat {} field(Cat, own, Prop()); Schema()(Cat);
          expect(new (mongoose.model('Cat', SchemaFactory.createForClass(Cat)))({ [own]: 'x' })[own]).toBe('x')`,
        leave: "mongoose.set('strictQuery', true)",
      },
    },
  ],
};

export async function registriesAreReset(project, { pool, plain } = {}) {
  const specs = Object.keys(LIBRARIES).map((name) => [
    name,
    checksThenLeaves(HEAD + LIBRARIES[name][0], LIBRARIES[name][1]),
  ]);
  const suite = new Suite(project, 'vitest', copies(2, Object.fromEntries(specs)));
  suite.configure({ pool }, { reuse: true });
  if (plain) await suite.pass({ plain, args: ['0-'] });
  assert.deepEqual((await suite.pass({ env: { NESTBOX_DEBUG: '1' } })).notes, []);
  assert.equal(filesByWorker(suite).length, 1);
}
