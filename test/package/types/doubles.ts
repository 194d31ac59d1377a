// A double has to fit the variables that specs already declare for other libraries' doubles.
import type { DeepMocked } from '@golevelup/ts-jest';
import type { Mocked as SuitesMocked } from '@suites/doubles.jest';
import type { Mocked, TestBedBuilder, TestingModule, TestingModuleBuilder, UnitReference } from 'nestbox';

interface User {
  id: number;
  name: string;
  joined: Date;
}

declare class Users {
  private readonly cache: Map<number, User>;
  protected log(): void;
  readonly limit: number;
  find(id: number): Promise<User | null>;
  count(): number;
}

declare class Query<E> {
  private readonly clauses: string[];
  where(clause: string): this;
  getMany(): Promise<E[]>;
}

declare class Manager {
  readonly connection: { manager: Manager; close(): Promise<void> };
  transaction<T>(work: (manager: Manager) => Promise<T>): Promise<T>;
  repository<E extends object>(entity: new () => E): Repository<E>;
}

/** The shapes that make TypeORM's hard to type: overloads, generic methods and members that lead back to it. */
declare class Repository<E extends object> {
  private readonly table: string;
  readonly manager: Manager;
  readonly runner?: { release(): Promise<void> };
  readonly columns: string[];
  create(): E;
  create(many: Partial<E>[]): E[];
  create(one: Partial<E>): E;
  save<T extends Partial<E>>(many: T[]): Promise<(T & E)[]>;
  save<T extends Partial<E>>(one: T): Promise<T & E>;
  findOneBy(where: Partial<E>): Promise<E | null>;
  sum(column: keyof E & string): Promise<number>;
  query(alias?: string): Query<E>;
}

declare abstract class Mailer {
  abstract send(to: string): Promise<void>;
  onBounce?(to: string): void;
}

interface Held<T> {
  real: T;
  own: Mocked<T>;
  jest: jest.Mocked<T>;
  golevelup: DeepMocked<T>;
  suites: SuitesMocked<T>;
}

export function fromUnit(unitRef: UnitReference, a: Held<Users>, b: Held<Repository<User>>, c: Held<Mailer>): void {
  a.real = unitRef.get(Users);
  a.own = unitRef.get(Users);
  a.jest = unitRef.get(Users);
  a.golevelup = unitRef.get(Users);
  a.suites = unitRef.get(Users);

  b.real = unitRef.get<Repository<User>>(Repository);
  b.own = unitRef.get<Repository<User>>(Repository);
  b.jest = unitRef.get<Repository<User>>(Repository);
  b.golevelup = unitRef.get<Repository<User>>(Repository);
  b.suites = unitRef.get<Repository<User>>(Repository);

  b.real = unitRef.get(Repository);
  b.own = unitRef.get(Repository);
  b.jest = unitRef.get(Repository);
  b.golevelup = unitRef.get(Repository);
  b.suites = unitRef.get(Repository);

  b.real = unitRef.get('UserRepository');
  b.own = unitRef.get('UserRepository');
  b.jest = unitRef.get('UserRepository');
  b.golevelup = unitRef.get('UserRepository');
  b.suites = unitRef.get('UserRepository');

  c.real = unitRef.get(Mailer);
  c.own = unitRef.get(Mailer);
  c.jest = unitRef.get(Mailer);
  c.golevelup = unitRef.get(Mailer);
  c.suites = unitRef.get(Mailer);
}

export function fromModule(module: TestingModule, a: Held<Users>, b: Held<Repository<User>>): void {
  a.jest = module.getMock(Users);
  a.golevelup = module.getMock(Users);
  a.suites = module.getMock(Users);
  b.jest = module.getMock<Repository<User>>('UserRepository');
  b.golevelup = module.getMock<Repository<User>>('UserRepository');
  b.suites = module.getMock<Repository<User>>('UserRepository');
  b.golevelup = module.getMock(Repository);
  // @ts-expect-error another class's double
  b.jest = module.getMock(Users);
}

export async function stubbing(unitRef: UnitReference, user: User): Promise<User[]> {
  const users = unitRef.get(Users);
  users.find.mockResolvedValue(user).mockResolvedValueOnce(null).mockRejectedValueOnce(new Error());
  users.find.mockImplementation(async (id) => ({ ...user, id }));
  users.count.mockReturnValue(users.find.mock.calls[0]![0]);
  // @ts-expect-error wrong result
  users.find.mockResolvedValue('nobody');
  // @ts-expect-error wrong argument
  await users.find('1');
  // @ts-expect-error private
  void users.cache;

  const repository = unitRef.get<Repository<User>>('UserRepository');
  repository.findOneBy.mockResolvedValue(user);
  repository.create.mockReturnValue(user);
  repository.save.mockResolvedValue(user);
  repository.manager.transaction.mockResolvedValue(1);
  repository.manager.connection.close.mockResolvedValue();
  repository.runner?.release.mockResolvedValue();
  unitRef.get(Mailer).onBounce?.mockReturnValue();
  jest.spyOn(unitRef.get(Users), 'count').mockReturnValue(1);
  users.find.calledWith(1).mockResolvedValue(user);
  users.find.calledWith(expect.any(Number)).mockResolvedValueOnce(null);
  repository.findOneBy.calledWith({ name: expect.stringMatching('A') }).mockResolvedValue(user);
  repository.create.calledWith().mockReturnValue(user);
  // @ts-expect-error wrong argument
  users.find.calledWith('1');
  // @ts-expect-error wrong result
  users.find.calledWith(1).mockResolvedValue('nobody');
  repository.query.mockChain('where').getMany.mockResolvedValue([user]);
  // @ts-expect-error no such method
  repository.query.mockChain('were');
  const { count } = unitRef.get(Users);
  const limit: number = unitRef.get('limit');
  count.mockReturnValue(limit);
  unitRef.get('untyped').anything.mockReturnValue(1);
  return [...repository.create([user]), ...(await repository.save([user]))];
}

export function partials(builder: TestingModuleBuilder, bed: TestBedBuilder<object>, user: User): void {
  builder.overrideProvider(Users).useMock({ limit: 1, find: async () => ({ name: 'Ada' }), count: jest.fn() });
  builder.overrideProvider(Repository).useMock({ manager: { transaction: jest.fn() } });
  builder.overrideProvider('untyped').useMock({ anything: 1 });
  bed.mock(Users).impl((stub) => ({ find: stub().mockResolvedValue(user) }));
  bed.mock(Users).using({ find: jest.fn().mockResolvedValue(user) });
  bed.mock<Repository<User>>('UserRepository').using({ save: async () => user, query: () => ({ getMany: jest.fn() }) });
  bed.mock<number>('limit').final(0);
  // @ts-expect-error wrong field in the result
  builder.overrideProvider(Users).useMock({ find: async () => ({ name: 1 }) });
  // @ts-expect-error no such member
  bed.mock(Users).impl((stub) => ({ fnid: stub() }));
  // @ts-expect-error wrong type
  bed.mock(Users).using({ limit: 'none' });
}
