import { type DynamicModule, Module } from '@nestjs/common';
import { Database } from './database';

async function connect(url: string | undefined): Promise<Database> {
  if (url !== 'memory:') throw new Error(`Cannot connect to the database at ${url}`);
  return new Database();
}

@Module({})
export class DatabaseModule {
  static forRoot(url: string | undefined): DynamicModule {
    return {
      module: DatabaseModule,
      global: true,
      providers: [{ provide: Database, useFactory: () => connect(url) }],
      exports: [Database],
    };
  }
}
