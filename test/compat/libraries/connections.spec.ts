// An override of a library's module must leave nothing that connects to the application's own server.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import KeyvRedis from '@keyv/redis';
import { MikroORM, EntitySchema as MikroSchema } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { BullModule as OldBullModule } from '@nestjs/bull';
import { BullModule, getQueueToken } from '@nestjs/bullmq';
import { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Module } from '@nestjs/common';
import { ClientsModule } from '@nestjs/microservices';
import { MongooseModule, getModelToken } from '@nestjs/mongoose';
import { SequelizeModule } from '@nestjs/sequelize';
import { TypeOrmModule, getRepositoryToken } from '@nestjs/typeorm';
import { Schema } from 'mongoose';
import { Test } from 'nestbox';
import { Model, Sequelize, Table } from 'sequelize-typescript';
import { EntitySchema } from 'typeorm';

const host = '127.0.0.1';
const Boat = new EntitySchema({ name: 'Boat', columns: { id: { type: Number, primary: true } } });
const MikroBoat = new MikroSchema({ name: 'Boat', properties: { id: { type: 'number', primary: true } } } as any);
@Table
class SequelizeBoat extends Model {}

const forRoot = (module, options) => ({
  module,
  root: (port) => module.forRoot(options(port)),
  rootAsync: (port) => module.forRootAsync({ useFactory: () => options(port) }),
});
const redis = (port) => ({ host, port, retryStrategy: () => null });
const quietly = (queue) => {
  queue.on('error', () => {});
  return queue;
};
const cache = (port) => ({ stores: [new KeyvRedis({ socket: { host, port, reconnectStrategy: false } })] });

const LIBRARIES = {
  TypeORM: {
    ...forRoot(TypeOrmModule, (port) => ({ type: 'postgres', host, port, entities: [Boat], retryAttempts: 0 })),
    feature: () => TypeOrmModule.forFeature([Boat]),
    query: (module) => module.get(getRepositoryToken(Boat)).find(),
  },
  MikroORM: {
    ...forRoot(MikroOrmModule, (port) => ({
      driver: PostgreSqlDriver,
      host,
      port,
      dbName: 'a',
      entities: [MikroBoat],
    })),
    feature: () => MikroOrmModule.forFeature([MikroBoat]),
    query: (module) => module.get(MikroORM).em.fork()?.find(MikroBoat, {}),
  },
  Mongoose: {
    ...forRoot(MongooseModule, (port) => ({
      uri: `mongodb://${host}:${port}`,
      serverSelectionTimeoutMS: 200,
      retryAttempts: 0,
    })),
    root: (port) =>
      MongooseModule.forRoot(`mongodb://${host}:${port}`, { serverSelectionTimeoutMS: 200, retryAttempts: 0 }),
    feature: () => MongooseModule.forFeature([{ name: 'Boat', schema: new Schema({}) }]),
    query: (module) => module.get(getModelToken('Boat')).find(),
  },
  Sequelize: {
    ...forRoot(SequelizeModule, (port) => ({
      dialect: 'postgres',
      host,
      port,
      models: [SequelizeBoat],
      retryAttempts: 0,
    })),
    feature: () => SequelizeModule.forFeature([SequelizeBoat]),
    query: (module) => module.get(Sequelize).authenticate(),
  },
  BullMQ: {
    ...forRoot(BullModule, (port) => ({ connection: redis(port) })),
    feature: () => BullModule.registerQueue({ name: 'mail' }),
    query: (module) => quietly(module.get(getQueueToken('mail'))).add('send', {}),
  },
  Bull: {
    ...forRoot(OldBullModule, (port) => ({ redis: redis(port) })),
    feature: () => OldBullModule.registerQueue({ name: 'mail' }),
    query: (module) => quietly(module.get(getQueueToken('mail'))).add({}),
  },
  'cache-manager': {
    module: CacheModule,
    root: (port) => CacheModule.register(cache(port)),
    rootAsync: (port) => CacheModule.registerAsync({ useFactory: () => cache(port) }),
    query: (module) => module.get(CACHE_MANAGER).get('key'),
  },
  ClientsModule: {
    module: ClientsModule,
    root: (port) => ClientsModule.register([{ name: 'boats', options: { host, port } } as any]),
    rootAsync: (port) =>
      ClientsModule.registerAsync([{ name: 'boats', useFactory: () => ({ options: { host, port } }) }]),
    query: (module) => module.get('boats').connect(),
  },
};

/** It counts connections, and hangs up. */
async function listener() {
  const state = { port: 0, connections: 0 };
  const server = createServer((socket) => {
    state.connections++;
    socket.destroy();
  });
  await once(server.listen(0, host), 'listening');
  server.unref();
  return Object.assign(state, { port: (server.address() as any).port });
}

describe.each(Object.entries<any>(LIBRARIES))('overrideModule() of %s', (_, library) => {
  describe.each(['root', 'rootAsync'])('imported by its %s call', (call) => {
    function overriding(port) {
      @Module({ imports: library.feature ? [library.feature()] : [] })
      class Boats {}
      const builder = Test.createTestingModule({ imports: [library[call](port), Boats] });
      return builder
        .setLogger({ log() {}, warn() {}, error() {} })
        .strict()
        .overrideModule(library.module);
    }

    it('connects to nothing with useMocks()', async () => {
      const real = await listener();
      const module = await (await overriding(real.port).useMocks().compile()).init();
      await library.query(module);
      await sleep(30);
      await module.close();

      expect([real.connections, module.warnings]).toEqual([0, []]);
    });

    it("connects only to the replacement's server with useModule()", async () => {
      const [real, test] = [await listener(), await listener()];
      let module;
      const query = async () => {
        module = await overriding(real.port).useModule(library.root(test.port)).compile();
        await library.query(module);
      };
      // That server hangs up, which fails either the start or the query.
      await Promise.race([query().catch(() => {}), sleep(1500)]);
      await sleep(30);
      await Promise.race([module?.close().catch(() => {}), sleep(300)]);

      expect(test.connections).toBeGreaterThan(0);
      expect([real.connections, module?.warnings ?? []]).toEqual([0, []]);
    });
  });
});
