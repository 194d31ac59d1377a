// Each Fix line for a library's provider is applied as it is written.
import { MikroORM, EntityManager as MikroManager } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { HttpModule, HttpService } from '@nestjs/axios';
import { BullModule, getFlowProducerToken, getQueueToken } from '@nestjs/bullmq';
import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Inject, Injectable, Logger, Module } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { DiscoveryModule, DiscoveryService } from '@nestjs/core';
import { CommandBus, CqrsModule, EventBus, EventPublisher } from '@nestjs/cqrs';
import { EventEmitter2, EventEmitterModule } from '@nestjs/event-emitter';
import { JwtModule, JwtService } from '@nestjs/jwt';
import { ClientProxy, ClientsModule } from '@nestjs/microservices';
import { MongooseModule, getConnectionToken, getModelToken } from '@nestjs/mongoose';
import { ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { SequelizeModule } from '@nestjs/sequelize';
import { HealthCheckService, MemoryHealthIndicator, TerminusModule } from '@nestjs/terminus';
import { ThrottlerModule, getStorageToken } from '@nestjs/throttler';
import { TypeOrmModule, getDataSourceToken, getRepositoryToken } from '@nestjs/typeorm';
import { Queue } from 'bullmq';
import { Connection, Model, Schema } from 'mongoose';
import { Test } from 'nestbox';
import { ClsModule, ClsService } from 'nestjs-cls';
import { Sequelize } from 'sequelize-typescript';
import { DataSource, EntityManager, Repository } from 'typeorm';

class Boat {}

function moduleOf(name, metadata) {
  const type = { [name]: class {} }[name];
  Module(metadata)(type);
  return type;
}

/** A provider with one parameter. */
function needing(token, type = token) {
  @Injectable()
  class Orders {
    constructor(readonly given: any) {}
  }
  Reflect.defineMetadata('design:paramtypes', [type], Orders);
  if (token !== type) Inject(token)(Orders, undefined, 0);
  return Orders;
}

/** Links the graph, and builds nothing. */
const link = (...imports) => Test.createTestingModule({ imports }).compile({ preview: true });
const fixOf = (...imports) =>
  link(...imports).then(
    () => 'it links',
    ({ message }) => /Fix: (.*?)(, or supply.*)?\.?$/m.exec(message)[1],
  );

/** What a user would write for each call that has options to fill in. */
const FILLED_IN = {
  'JwtModule.register(…)': () => JwtModule.register({}),
  'ThrottlerModule.forRoot(…)': () => ThrottlerModule.forRoot([]),
  'ClsModule.forRoot(…)': () => ClsModule.forRoot(),
  'TypeOrmModule.forRoot(…)': () => TypeOrmModule.forRoot({}),
  "TypeOrmModule.forRoot({ name: 'reports', … })": () => TypeOrmModule.forRoot({ name: 'reports' } as any),
  'MongooseModule.forRoot(…)': () => MongooseModule.forRoot('mongodb://none'),
  "MongooseModule.forRoot(…, { connectionName: 'reports' })": () =>
    MongooseModule.forRoot('mongodb://none', { connectionName: 'reports' }),
  "SequelizeModule.forRoot({ name: 'reports', … })": () => SequelizeModule.forRoot({ name: 'reports' }),
  'SequelizeModule.forRoot(…)': () => SequelizeModule.forRoot({}),
  'MikroOrmModule.forRoot(…)': () => MikroOrmModule.forRoot({}),
  "ClientsModule.register([{ name: 'boats', … }])": () => ClientsModule.register([{ name: 'boats' }]),
};
const NAMES = {
  Boat,
  MongooseModule,
  SequelizeModule,
  TypeOrmModule,
  schema: new Schema({}),
  BullModule,
  CacheModule,
  ConfigModule,
  CqrsModule,
  DiscoveryModule,
  EventEmitterModule,
  HttpModule,
  ScheduleModule,
  TerminusModule,
};

function importIn(fix) {
  const [, call] =
    /^(?:if it is a token of \w+, add|add|import) (.*?)(?: to the imports of Shop|, or in a spec)/.exec(fix) ?? [];
  expect(call ?? fix).toMatch(/^\w+Module/);
  const code = `return ${call.replace('schema: …', 'schema')}`;
  return FILLED_IN[call]?.() ?? new Function(...Object.keys(NAMES), code)(...Object.values(NAMES));
}

it.each<any>(
  [
    [ConfigService],
    [JwtService],
    [HttpService],
    [CACHE_MANAGER, Object],
    [getStorageToken(), Object],
    [DiscoveryService],
    [HealthCheckService],
    [MemoryHealthIndicator],
    [EventEmitter2],
    [SchedulerRegistry],
    [CommandBus],
    [EventBus],
    [EventPublisher],
    [getQueueToken('mail'), Queue],
    [getFlowProducerToken('flows'), Object],
    ['boats', ClientProxy],
    [DataSource],
    [EntityManager],
    [getDataSourceToken('reports'), DataSource],
    [getRepositoryToken(Boat), Repository],
    [getConnectionToken(), Connection],
    [getModelToken('Boat'), Model],
    [getRepositoryToken(Boat, 'reports'), Repository],
    [getConnectionToken('reports'), Connection],
    [getModelToken('Boat', 'reports'), Model],
    // The type of these parameters says nothing.
    [getRepositoryToken(Boat), Object],
    [getRepositoryToken(Boat, 'reports'), Object],
    [getDataSourceToken('reports'), Object],
    [getModelToken('Boat'), Object],
    [getModelToken('Boat', 'reports'), Object],
    [getConnectionToken('reports'), Object],
    ['reportsConnection', Sequelize],
    [Sequelize],
    [MikroORM],
    [MikroManager],
    [ClsService],
  ].map(([token, type = token]) => ({ token, type })),
)('the fix for a missing $token mends it', async ({ token, type }) => {
  const imports = [];
  const shop = () => moduleOf('Shop', { imports: [...imports], providers: [needing(token, type)] });
  imports.push(importIn(await fixOf(shop())));
  // forFeature() then asks for its forRoot().
  if (/(Repository|Model)$/.test(String(token))) imports.push(importIn(await fixOf(shop())));

  expect(await fixOf(shop())).toBe('it links');
});

it('guesses the library that the application has', async () => {
  const shop = (...imports) => moduleOf('Shop', { imports, providers: [needing('BoatRepository', Function)] });
  const fix = await fixOf(SequelizeModule.forRoot({}), shop());

  expect(fix).toContain('add SequelizeModule.forFeature([Boat]) to');
  expect(await fixOf(SequelizeModule.forRoot({}), shop(importIn(fix)))).toBe('it links');
});

it("has a library's class taken out of the providers", async () => {
  const shop = (imports, ...listed) => moduleOf('Shop', { imports, providers: [needing(HttpService), ...listed] });

  expect(await fixOf(shop([], HttpService))).toBe(
    'remove HttpService from the providers of Shop, and add HttpModule to its imports',
  );
  expect(await fixOf(shop([HttpModule], HttpService))).toBe('remove HttpService from the providers of Shop');
  expect(await fixOf(shop([HttpModule]))).toBe('it links');
});

it.each<any>([
  ['JwtModule', JwtService, () => JwtModule.register({ secret: 'x' })],
  ['CacheModule', CACHE_MANAGER, () => CacheModule.register()],
  ['HttpModule', HttpService, () => HttpModule.register({ baseURL: '/boats' })],
])('names the same call of %s, or its export, where another module has configured it', async (name, token, call) => {
  const auth = (exports = []) => moduleOf('Auth', { imports: [call()], exports });
  const shop = (...imports) => moduleOf('Shop', { imports, providers: [needing(token)] });

  expect(await fixOf(shop(auth()))).toBe(
    `add the same call of ${name} to the imports of Shop, or ${name} to the exports of Auth`,
  );
  expect(await fixOf(shop(auth(), call()))).toBe('it links');
  expect(await fixOf(shop(auth([call().module])))).toBe('it links');
});

it('has the call put in place of a bare CacheModule', async () => {
  const shop = (cache) => moduleOf('Shop', { imports: [cache] });

  expect(await fixOf(CacheModule.register(), shop(CacheModule))).toContain(
    'import CacheModule.register(…) in place of the bare CacheModule in Shop',
  );
  expect(await fixOf(CacheModule.register(), shop(CacheModule.register()))).toBe('it links');
});

it('names the bare ConfigModule, which shares what forRoot() has loaded', async () => {
  const Orders = needing(ConfigService);
  const shop = (...imports) => moduleOf('Shop', { imports, providers: [Orders] });
  const root = ConfigModule.forRoot({ load: [() => ({ boats: 2 })] });

  expect(await fixOf(root, shop())).toBe('add ConfigModule to the imports of Shop');
  const module = await Test.createTestingModule({ imports: [root, shop(ConfigModule)] }).compile();
  expect(module.get(Orders).given.get('boats')).toBe(2);
});

describe('for a queue that another module registers', () => {
  const mail = (exports = []) => moduleOf('Mail', { imports: [BullModule.registerQueue({ name: 'mail' })], exports });
  const shop = (...imports) => moduleOf('Shop', { imports, providers: [needing(getQueueToken('mail'), Queue)] });

  it('both fixes mend it', async () => {
    const fix = await fixOf(shop(mail()));

    expect(fix).toBe(
      "add BullModule.registerQueue({ name: 'mail' }) to the imports of Shop, or BullModule to the exports of Mail",
    );
    expect([await fixOf(shop(mail(), importIn(fix))), await fixOf(shop(mail([BullModule])))]).toEqual([
      'it links',
      'it links',
    ]);
  });

  it('names only the call where that module is not imported', async () => {
    expect(await fixOf(mail(), shop())).toBe("add BullModule.registerQueue({ name: 'mail' }) to the imports of Shop");
  });
});

it.each([
  [Repository, 'put @InjectRepository(Entity) on the parameter'],
  [Queue, 'put @InjectQueue(name) on the parameter'],
  [Model, 'put @InjectModel(name) on the parameter'],
  [Logger, '{ provide: Logger, useFactory: () => new Logger(…) }'],
])('never advises listing %p among the providers', async (type, fix) => {
  expect(await fixOf(moduleOf('Shop', { providers: [needing(type)] }))).toContain(fix);
});

it("has a module export the library's module, and not list its provider", async () => {
  expect(await fixOf(moduleOf('Auth', { exports: [JwtService] }))).toBe(
    'import JwtModule.register(…), and export that module in its place',
  );
});
