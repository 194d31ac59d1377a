// Writes a TypeScript back end shaped like a real one. Each feature has an entity, DTOs, a guard, a service and a
// controller, and a unit spec for each of the last three. A tenth of the spec files are e2e tests of a whole AppModule.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A larger project is a monorepo of applications with this many spec files each. */
const FILES_PER_APP = 150;

const AUTH = `import { Injectable, Module } from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import { JwtModule } from '@nestjs/jwt';
import { AuthGuard, PassportModule, PassportStrategy } from '@nestjs/passport';
import { ExtractJwt, Strategy } from 'passport-jwt';

@Injectable()
export class JwtStrategy extends PassportStrategy(Strategy) {
  constructor(config: ConfigService) {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: config.getOrThrow<string>('secret') });
  }
  validate(payload: { sub: number; role: string }) {
    return { id: payload.sub, role: payload.role };
  }
}

@Injectable()
export class JwtAuthGuard extends AuthGuard('jwt') {}

@Module({
  imports: [
    PassportModule,
    JwtModule.registerAsync({ inject: [ConfigService], useFactory: (config: ConfigService) => ({ secret: config.get<string>('secret') }) }),
  ],
  providers: [JwtStrategy],
})
export class AuthModule {}`;

const appModule = (names) => `import { Module } from '@nestjs/common';
import { ConfigModule } from '@nestjs/config';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuthModule } from './auth';
${names.map((N) => `import { ${N}Module } from './${N}/module';`).join('\n')}

@Module({
  imports: [
    ConfigModule.forRoot({ isGlobal: true, load: [() => ({ secret: 'secret', pageSize: 20 })] }),
    TypeOrmModule.forRoot({ type: 'postgres', autoLoadEntities: true }),
    AuthModule,
    ${names.map((N) => `${N}Module`).join(', ')},
  ],
})
export class AppModule {}`;

const sources = (N) => ({
  entity: `import { ApiProperty } from '@nestjs/swagger';
import { Column, CreateDateColumn, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';

@Entity()
export class ${N} {
  @ApiProperty() @PrimaryGeneratedColumn() id!: number;
  @ApiProperty() @Index() @Column({ length: 80 }) name!: string;
  @ApiProperty() @Column() email!: string;
  @ApiProperty() @Column({ default: 0 }) quantity!: number;
  @CreateDateColumn() createdAt!: Date;
}`,
  dto: `import { ApiProperty, PartialType } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsEmail, IsInt, IsOptional, Length, Min } from 'class-validator';

export class Create${N}Dto {
  @ApiProperty() @Length(2, 80) name!: string;
  @ApiProperty() @IsEmail() email!: string;
  @ApiProperty() @IsOptional() @Type(() => Number) @IsInt() @Min(0) quantity?: number;
}

export class Update${N}Dto extends PartialType(Create${N}Dto) {}`,
  service: `import { Injectable, NotFoundException } from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { Create${N}Dto, Update${N}Dto } from './dto';
import { ${N} } from './entity';

@Injectable()
export class ${N}Service {
  constructor(@InjectRepository(${N}) private readonly rows: Repository<${N}>, private readonly config: ConfigService) {}
  list() {
    return this.rows.find({ take: this.config.get<number>('pageSize') });
  }
  async one(id: number) {
    const row = await this.rows.findOneBy({ id });
    if (!row) throw new NotFoundException();
    return row;
  }
  create(dto: Create${N}Dto) {
    return this.rows.save(dto);
  }
  async update(id: number, dto: Update${N}Dto) {
    return this.rows.save({ ...(await this.one(id)), ...dto });
  }
}`,
  guard: `import { CanActivate, ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';

@Injectable()
export class ${N}Guard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}
  canActivate(context: ExecutionContext) {
    const role = this.reflector.get<string | undefined>('role', context.getHandler());
    return !role || context.switchToHttp().getRequest().user.role === role;
  }
}`,
  controller: `import { Body, Controller, Get, Param, ParseIntPipe, Patch, Post, SetMetadata, UseGuards } from '@nestjs/common';
import { ApiBearerAuth, ApiOkResponse, ApiTags } from '@nestjs/swagger';
import { JwtAuthGuard } from '../auth';
import { Create${N}Dto, Update${N}Dto } from './dto';
import { ${N} } from './entity';
import { ${N}Guard } from './guard';
import { ${N}Service } from './service';

@ApiTags('${N}') @ApiBearerAuth() @UseGuards(JwtAuthGuard, ${N}Guard) @Controller('${N}')
export class ${N}Controller {
  constructor(private readonly service: ${N}Service) {}
  @Get() @ApiOkResponse({ type: [${N}] }) list() {
    return this.service.list();
  }
  @Get(':id') @ApiOkResponse({ type: ${N} }) one(@Param('id', ParseIntPipe) id: number) {
    return this.service.one(id);
  }
  @Post() @SetMetadata('role', 'admin') create(@Body() dto: Create${N}Dto) {
    return this.service.create(dto);
  }
  @Patch(':id') update(@Param('id', ParseIntPipe) id: number, @Body() dto: Update${N}Dto) {
    return this.service.update(id, dto);
  }
}`,
  module: `import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ${N}Controller } from './controller';
import { ${N} } from './entity';
import { ${N}Service } from './service';

@Module({ imports: [TypeOrmModule.forFeature([${N}])], controllers: [${N}Controller], providers: [${N}Service] })
export class ${N}Module {}`,
});

const unitSpecs = (N) => [
  `import { NotFoundException } from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import { Test } from '@nestjs/testing';
import { getRepositoryToken } from '@nestjs/typeorm';
import { ${N} } from './entity';
import { ${N}Service } from './service';

let service: ${N}Service;
let rows: Record<'find' | 'findOneBy' | 'save', jest.Mock>;
beforeEach(async () => {
  rows = { find: jest.fn(async () => []), findOneBy: jest.fn(), save: jest.fn(async (row) => row) };
  const module = await Test.createTestingModule({
    providers: [${N}Service, { provide: getRepositoryToken(${N}), useValue: rows }, { provide: ConfigService, useValue: { get: () => 5 } }],
  }).compile();
  service = module.get(${N}Service);
});
it('lists a page', async () => {
  await service.list();
  expect(rows.find).toHaveBeenCalledWith({ take: 5 });
});
it('misses', () => expect(service.one(1)).rejects.toBeInstanceOf(NotFoundException));
it('creates', async () => expect(await service.create({ name: 'ab', email: 'a@b.example' })).toMatchObject({ name: 'ab' }));
it('updates', async () => {
  rows.findOneBy.mockResolvedValue({ id: 1, name: 'old' });
  expect(await service.update(1, { name: 'new' })).toEqual({ id: 1, name: 'new' });
});`,
  `import { Test } from '@nestjs/testing';
import { JwtAuthGuard } from '../auth';
import { ${N}Controller } from './controller';
import { ${N}Service } from './service';

let controller: ${N}Controller;
beforeEach(async () => {
  const useValue = { list: () => [], one: (id: number) => ({ id }), create: (dto: object) => dto, update: (id: number) => id };
  const module = await Test.createTestingModule({ controllers: [${N}Controller], providers: [{ provide: ${N}Service, useValue }] })
    .overrideGuard(JwtAuthGuard).useValue({ canActivate: () => true })
    .compile();
  controller = module.get(${N}Controller);
});
it('lists', () => expect(controller.list()).toEqual([]));
it('finds', () => expect(controller.one(2)).toEqual({ id: 2 }));
it('creates', () => expect(controller.create({ name: 'ab', email: 'a@b.example' })).toMatchObject({ name: 'ab' }));
it('updates', () => expect(controller.update(3, {})).toBe(3));`,
  `import { ExecutionContext } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ${N}Controller } from './controller';
import { ${N}Guard } from './guard';

it.each([['create', 'admin', true], ['create', 'guest', false], ['list', 'guest', true]] as const)('%s as %s', async (name, role, allowed) => {
  const module = await Test.createTestingModule({ providers: [${N}Guard] }).compile();
  const context = { getHandler: () => ${N}Controller.prototype[name], switchToHttp: () => ({ getRequest: () => ({ user: { role } }) }) };
  expect(module.get(${N}Guard).canActivate(context as unknown as ExecutionContext)).toBe(allowed);
});`,
];

const e2eSpec = (N) => `import { INestApplication, ValidationPipe } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import { Test } from '@nestjs/testing';
import { getDataSourceToken } from '@nestjs/typeorm';
import request from 'supertest';
import { AppModule } from '../app.module';

let app: INestApplication;
const as = (role: string) => ({ authorization: 'Bearer ' + app.get(JwtService).sign({ sub: 1, role }) });
const post = (role: string, body: object) => request(app.getHttpServer()).post('/${N}').set(as(role)).send(body);
beforeAll(async () => {
  const rows = { find: async () => [], findOneBy: async () => null, save: async (row: object) => row };
  const module = await Test.createTestingModule({ imports: [AppModule] })
    .overrideProvider(getDataSourceToken()).useValue({ options: {}, entityMetadatas: [], getRepository: () => rows })
    .compile();
  app = await module.createNestApplication().useGlobalPipes(new ValidationPipe()).init();
});
afterAll(() => app.close());
it('needs a token', () => request(app.getHttpServer()).get('/${N}').expect(401));
it('misses', () => request(app.getHttpServer()).get('/${N}/1').set(as('guest')).expect(404));
it('needs a role', () => post('guest', {}).expect(403));
it('validates', () => post('admin', { name: 'a' }).expect(400));
it('creates', () => post('admin', { name: 'ab', email: 'a@b.example' }).expect(201));`;

/** Fills `folder` with sources and this many spec files. */
export function writeProject(folder, specFiles) {
  rmSync(folder, { recursive: true, force: true });
  for (let app = 0; app * FILES_PER_APP < specFiles; app++) {
    const write = (name, text) => {
      const path = join(folder, `app${app}`, `${name}.ts`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, `${text}\n`);
    };
    const count = Math.min(FILES_PER_APP, specFiles - app * FILES_PER_APP);
    const e2e = Math.round(count / 10);
    const names = Array.from({ length: Math.ceil((count - e2e) / 3) }, (_, index) => `Item${app}x${index}`);
    write('auth', AUTH);
    write('app.module', appModule(names));
    for (const name of names) for (const [file, text] of Object.entries(sources(name))) write(`${name}/${file}`, text);
    names
      .flatMap((name) => unitSpecs(name).map((text, index) => [`${name}/${index}.spec`, text]))
      .slice(0, count - e2e)
      .forEach(([file, text]) => write(file, text));
    for (const name of names.slice(0, e2e)) write(`${name}/e2e.spec`, e2eSpec(name));
  }
}
