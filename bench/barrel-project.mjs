// Writes a back end whose features import each other through barrel files. Each feature has eight services, an entity,
// a DTO, a controller, a module, a barrel and one spec, which tests one service and mocks what it needs.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SERVICES = [0, 1, 2, 3, 4, 5, 6, 7];

const service = (N, index, other) => `import { Injectable, NotFoundException } from '@nestjs/common';
import { ${other}Service${index} } from '../${other}';
import { ${N} } from './entity';

@Injectable()
export class ${N}Service${index} {
  constructor(private readonly next: ${other}Service${index}) {}
  async find(id: number): Promise<{ id: number }> {
    const row = await this.next.find(id);
    if (!row) throw new NotFoundException();
    return Object.assign(new ${N}(), row);
  }
}`;

const lastService = (N, index) => `import { Injectable } from '@nestjs/common';

@Injectable()
export class ${N}Service${index} {
  async find(id: number): Promise<{ id: number }> {
    return { id };
  }
}`;

function feature(N, next) {
  const services = SERVICES.map((index) => `${N}Service${index}`);
  const files = {
    ...Object.fromEntries(
      SERVICES.map((index) => [`service${index}`, next ? service(N, index, next) : lastService(N, index)]),
    ),
    entity: `import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
export class ${N} {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
}`,
    dto: `import { ApiProperty } from '@nestjs/swagger';
import { IsEmail, Length } from 'class-validator';

export class Create${N}Dto {
  @ApiProperty() @Length(2, 80) name!: string;
  @ApiProperty() @IsEmail() email!: string;
}`,
    controller: `import { Body, Controller, Post } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Create${N}Dto } from './dto';
import { ${services[0]} } from './service0';

@ApiTags('${N}') @Controller('${N}')
export class ${N}Controller {
  constructor(private readonly service: ${services[0]}) {}
  @Post() create(@Body() dto: Create${N}Dto) {
    return this.service.find(dto.name.length);
  }
}`,
    module: `import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
${next ? `import { ${next}Module } from '../${next}';` : ''}
import { ${N}Controller } from './controller';
import { ${N} } from './entity';
${services.map((name, index) => `import { ${name} } from './service${index}';`).join('\n')}

const services = [${services}];

@Module({ imports: [TypeOrmModule.forFeature([${N}]), ${next ? `${next}Module` : ''}], controllers: [${N}Controller], providers: services, exports: services })
export class ${N}Module {}`,
  };
  return {
    ...files,
    index: Object.keys(files)
      .map((name) => `export * from './${name}';`)
      .join('\n'),
    'service.spec': `import { Test } from '@nestjs/testing';
import { ${services[0]} } from './index';
${next ? `import { ${next}Service0 } from '../${next}';` : ''}

it.each([1, 2, 3])('finds %i', async (id) => {
  const doubles = [${next ? `{ provide: ${next}Service0, useValue: { find: async () => ({ id }) } }` : ''}];
  const module = await Test.createTestingModule({ providers: [${services[0]}, ...doubles] }).compile();
  expect(await module.get(${services[0]}).find(id)).toEqual({ id });
});`,
  };
}

/** Fills `folder` with this many features, each of which imports the next. */
export function writeBarrelProject(folder, features) {
  rmSync(folder, { recursive: true, force: true });
  for (let index = 0; index < features; index++) {
    const name = `Feature${index}`;
    for (const [file, text] of Object.entries(feature(name, index + 1 < features && `Feature${index + 1}`))) {
      const path = join(folder, name, `${file}.ts`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, `${text}\n`);
    }
  }
}
