// Everyday stubs of the classes that Nest projects mock most. All of this must type-check without a cast.
import { HttpService } from '@nestjs/axios';
import { ConfigService } from '@nestjs/config';
import { JwtService } from '@nestjs/jwt';
import type { AxiosResponse } from 'axios';
import type { Job, Queue } from 'bullmq';
import type { Model } from 'mongoose';
import { type Mocked, type TestingModule, type TestingModuleBuilder, type UnitReference, partial } from 'nestbox';
import { of, throwError } from 'rxjs';
import { DataSource, EntityManager, type Repository } from 'typeorm';
import { PrismaClient } from '#prisma';

interface User {
  id: number;
  email: string;
  name: string | null;
}
interface Env {
  PORT: number;
  mail: { from: string };
}

declare const module: TestingModule;
declare const builder: TestingModuleBuilder;
declare const unitRef: UnitReference;
declare const user: User;
declare class PrismaService extends PrismaClient {}

export function config(values: Record<string, string>, typed: Mocked<ConfigService<Env, true>>): void {
  const config = module.getMock(ConfigService);
  config.get.mockReturnValue('x').mockReturnValueOnce(80).mockReturnValueOnce(undefined);
  config.get.mockImplementation((key: string) => values[key]);
  config.get.mockImplementation((key) => values[key]);
  config.get.mockImplementation((key: string, fallback?: unknown) => values[key] ?? fallback);
  config.get.calledWith('PORT', 80).mockReturnValue(81);
  config.getOrThrow.calledWith('PORT').mockReturnValue(80);
  config.getOrThrow.mockReturnValue({ from: 'x' });
  unitRef.get(ConfigService).get.mockReturnValue('x');
  typed.get.calledWith('PORT').mockReturnValue(80);
  typed.getOrThrow.mockReturnValue({ from: 'x' });
  builder.overrideProvider(ConfigService).useMock({ get: () => 'x', getOrThrow: (key: string) => values[key] });
  builder.overrideProvider(ConfigService).useMock({ get: (key) => values[key] });
  builder.overrideConfig({ PORT: 80, 'mail.from': 'x' });
}

export function http(): void {
  const http = module.getMock(HttpService);
  http.get.mockReturnValue(of(partial({ data: { rate: 2 } })));
  http.get.mockReturnValueOnce(throwError(() => new Error('down')));
  http.post.calledWith('/orders', { id: 1 }).mockReturnValue(of(partial({ status: 201, data: 'ok' })));
  http.get.mockImplementation((url) => of(partial({ data: url.length })));
  http.axiosRef.get.mockResolvedValue({ data: 1 });
  builder.overrideProvider(HttpService).useMock({ get: () => of(partial({ data: 1 })) });
  // @ts-expect-error a status is a number
  http.get.mockReturnValue(of(partial<AxiosResponse>({ status: 'ok' })));
  // @ts-expect-error not an observable
  http.get.mockReturnValue({ data: 1 });
}

export function jwt(): void {
  const jwt = module.getMock(JwtService);
  jwt.sign.mockReturnValue('token');
  jwt.signAsync.calledWith({ sub: 1 }).mockResolvedValue('token');
  jwt.verify.mockReturnValue({ sub: 1 });
  jwt.verifyAsync.calledWith('token').mockResolvedValue({ sub: 1 });
  jwt.verifyAsync.mockRejectedValue(new Error('expired'));
  jwt.decode.mockReturnValue({ sub: 1 }).mockReturnValueOnce(null);
  // @ts-expect-error a token is text
  jwt.sign.mockReturnValue(1);
}

export function typeorm(): void {
  const users = module.getMock<Repository<User>>('UserRepository');
  users.find.mockResolvedValue([partial({ id: 1 })]);
  users.findOneBy.calledWith({ id: 1 }).mockResolvedValue(partial({ id: 1 }));
  users.findOne.mockResolvedValue(null);
  users.findAndCount.mockResolvedValue([[partial({ id: 1 })], 1]);
  users.create.mockReturnValue(user).mockReturnValueOnce([user]);
  users.create.mockImplementation((fields) => ({ ...user, ...fields }));
  users.save.mockResolvedValue(user).mockResolvedValueOnce([user]);
  users.save.mockResolvedValue(partial({ id: 1 }));
  users.save.mockImplementation(async (fields) => ({ ...user, ...fields }));
  users.remove.mockResolvedValue([user]);
  users.update.mockResolvedValue(partial({ affected: 1 }));
  users.query.mockResolvedValue([{ count: 1 }]);
  users.createQueryBuilder.mockChain('where', 'orderBy').getMany.mockResolvedValue([user]);
  // @ts-expect-error a partial is still checked
  users.find.mockResolvedValue([partial({ id: 'one' })]);
  // @ts-expect-error no such member
  users.find.mockResolvedValue([partial({ idd: 1 })]);
  // @ts-expect-error no overload gives a number
  users.save.mockResolvedValue(1);

  const [source, manager] = [module.getMock(DataSource), module.getMock(EntityManager)];
  source.transaction.mockImplementation((work) => work(manager));
  source.transaction.mockImplementation(async (work) => work(partial({ save: async () => user })));
  source.transaction.mockImplementation((_level, work) => work(manager));
  source.transaction.mockImplementation((work: (manager: EntityManager) => Promise<unknown>) => work(manager));
  source.transaction.mockResolvedValue(user).mockRejectedValueOnce(new Error('deadlock'));
  source.manager.transaction.mockImplementation((work) => work(manager));
  source.getRepository.mockReturnValue(users);
  source.createQueryRunner.mockChain().manager.save.mockResolvedValue(user);
  manager.findOne.mockResolvedValue(user);
  manager.save.mockImplementation(async (entity) => entity);
  builder.overrideProvider(DataSource).useMock({ transaction: (work) => work(manager) });
}

export function mongoose(): void {
  const Users = module.getMock<Model<User>>('UserModel');
  Users.find.mockChain('sort', 'limit').exec.mockResolvedValue([partial({ name: 'Ada' })]);
  Users.find.mockChain('lean').exec.mockResolvedValue([]);
  Users.find.mockReturnValue(partial({ exec: async () => [] }));
  Users.findOne.calledWith({ name: 'Ada' }).mockResolvedValue(partial({ name: 'Ada' }));
  Users.findById.mockResolvedValue(null);
  Users.findByIdAndUpdate.mockChain().exec.mockResolvedValue(partial({ name: 'Ada' }));
  Users.create.mockResolvedValue(partial({ name: 'Ada' }));
  Users.countDocuments.mockResolvedValue(2);
  Users.aggregate.mockResolvedValue([{ total: 1 }]);
  Users.deleteOne.mockResolvedValue(partial({ deletedCount: 1 }));
  Users.prototype.save.mockResolvedValue(user);
  // @ts-expect-error a count is a number
  Users.countDocuments.mockResolvedValue('two');
}

export function bullmq(): Job<{ to: string }> {
  const queue = module.getMock<Queue<{ to: string }>>('BullQueue_mail');
  queue.add.mockResolvedValue(partial({ id: '1' }));
  queue.add.calledWith('welcome', { to: 'ada' }).mockResolvedValue(partial({ id: '1', data: { to: 'ada' } }));
  queue.addBulk.mockResolvedValue([partial({ id: '1' })]);
  queue.getJob.mockResolvedValue(undefined).mockResolvedValueOnce(partial({ isFailed: async () => true }));
  queue.getJobCounts.mockResolvedValue({ waiting: 1 });
  // @ts-expect-error an id is text
  queue.add.mockResolvedValue(partial({ id: 1 }));
  return partial({ name: 'welcome', data: { to: 'ada' } });
}

export function prisma(): void {
  const prisma = module.getMock(PrismaService);
  prisma.user.findUnique.mockResolvedValue(user).mockResolvedValueOnce(null);
  prisma.user.findUnique.calledWith({ where: { id: 1 } }).mockResolvedValue(partial({ id: 1 }));
  prisma.user.findUnique.mockResolvedValue({ ...user, posts: [] });
  prisma.user.findMany.mockResolvedValue([partial({ email: 'ada@shop.example' })]);
  prisma.user.create.mockImplementation(async ({ data }) => ({ ...user, email: data.email }));
  prisma.user.create.mockRejectedValue(new Error('P2002'));
  prisma.user.count.mockResolvedValue(2);
  prisma.post.deleteMany.mockResolvedValue({ count: 1 });
  prisma.$queryRaw.mockResolvedValue([{ total: 1 }]);
  prisma.$transaction.mockImplementation((work) => work(prisma));
  prisma.$transaction.mockResolvedValue([[user], 1]);
  builder.overrideProvider(PrismaService).useMock({ user: { findMany: async () => [{ id: 1 }] } });
  // @ts-expect-error an id is a number
  prisma.user.findUnique.mockResolvedValue(partial({ id: 'one' }));
}

export function verifying(): void {
  module.verify();
  unitRef.verify();
}
