import { ApolloDriver } from '@nestjs/apollo';
import { Inject, Injectable, Module, ParseIntPipe, Scope, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import {
  Args,
  CONTEXT,
  Field,
  GqlExecutionContext,
  GraphQLModule,
  GraphQLSchemaHost,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
} from '@nestjs/graphql';
import { allow, nestbox, onBoth, serve } from './support';

@ObjectType()
class Book {
  @Field()
  title: string;
}

@Injectable()
class Shelf {
  all() {
    return [{ title: 'Emma' }];
  }
}

@Injectable()
class StaffGuard {
  // A field, so that a guard that was never constructed fails.
  private readonly roles = ['staff'];

  canActivate(context) {
    return this.roles.includes(GqlExecutionContext.create(context).getContext().req.headers['x-role']);
  }
}

@Injectable()
class ClosedGuard {
  canActivate() {
    return false;
  }
}

@Resolver(() => Book)
class BookResolver {
  constructor(private readonly shelf: Shelf) {}

  @Query(() => [Book])
  books() {
    return this.shelf.all();
  }

  @ResolveField(() => String)
  loudTitle(@Parent() book: Book) {
    return book.title.toUpperCase();
  }

  @Query(() => String)
  @UseGuards(StaffGuard)
  ledger() {
    return 'balanced';
  }

  @Query(() => String)
  @UseGuards(new ClosedGuard())
  vault() {
    return 'open';
  }

  @Query(() => Number)
  double(@Args('of', { type: () => String }, new ParseIntPipe()) value: number) {
    return value * 2;
  }
}

@Resolver()
@Injectable({ scope: Scope.REQUEST })
class RoleResolver {
  constructor(@Inject(CONTEXT) private readonly context: any) {}

  @Query(() => String)
  role() {
    return this.context.req.headers['x-role'];
  }
}

@Module({ providers: [BookResolver, RoleResolver, Shelf] })
class BooksModule {}

@Injectable({ scope: Scope.TRANSIENT })
class TransientGuard extends StaffGuard {}

@Injectable({ scope: Scope.REQUEST })
class ScopedGuard extends StaffGuard {}

const guardedResolvers = [TransientGuard, ScopedGuard].map((guard) => {
  @Resolver()
  class PayrollResolver {
    @Query(() => String)
    @UseGuards(guard)
    payroll() {
      return 'paid';
    }
  }
  return [guard.name, PayrollResolver] as const;
});

const graphql = () => GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true });
const api = (Test, providers: unknown[] = []) =>
  Test.createTestingModule({ imports: [graphql(), BooksModule], providers });

/** The data, or else the first error's message. */
async function ask(http, query: string, role = 'guest') {
  const { body } = await http.post('/graphql').set('x-role', role).send({ query });
  return body.errors?.[0].message ?? body.data;
}

onBoth('@nestjs/graphql', (Test) => {
  it('answers from queries and field resolvers', async () => {
    const { http } = await serve(api(Test));

    expect(await ask(http, '{ books { loudTitle } double(of: "4") }')).toEqual({
      books: [{ loudTitle: 'EMMA' }],
      double: 8,
    });
  });

  it('exposes the generated schema', async () => {
    const { app } = await serve(api(Test));
    const queries = Object.keys(app.get(GraphQLSchemaHost).schema.getQueryType().getFields());

    expect(queries.sort()).toEqual(['books', 'double', 'ledger', 'role', 'vault']);
  });

  it('gives a resolver an overridden provider', async () => {
    const empty = { all: () => [] };
    const { http } = await serve(api(Test).overrideProvider(Shelf).useValue(empty));

    expect(await ask(http, '{ books { title } }')).toEqual({ books: [] });
  });

  it("runs a resolver's guards", async () => {
    const { http } = await serve(api(Test));

    expect(await ask(http, '{ ledger }')).toBe('Forbidden resource');
    expect(await ask(http, '{ ledger }', 'staff')).toEqual({ ledger: 'balanced' });
    expect(await ask(http, '{ vault }', 'staff')).toBe('Forbidden resource');
  });

  it("takes an override of a resolver's guard", async () => {
    const { http } = await serve(api(Test).overrideGuard(StaffGuard).useValue(allow));

    expect(await ask(http, '{ ledger }')).toEqual({ ledger: 'balanced' });
  });

  it.each([
    ['singleton', Scope.DEFAULT],
    ['request-scoped', Scope.REQUEST],
  ])('runs a %s global guard', async (_, scope) => {
    const { http } = await serve(api(Test, [{ provide: APP_GUARD, useClass: StaffGuard, scope }]));

    expect(await ask(http, '{ role }')).toBe('Forbidden resource');
    expect(await ask(http, '{ role }', 'staff')).toEqual({ role: 'staff' });
  });

  it.each(guardedResolvers)("builds and runs a resolver's %s", async (_, resolver) => {
    const { http } = await serve(Test.createTestingModule({ imports: [graphql()], providers: [resolver] }));

    expect(await ask(http, '{ payroll }')).toBe('Forbidden resource');
    expect(await ask(http, '{ payroll }', 'staff')).toEqual({ payroll: 'paid' });
  });

  it('builds a request-scoped resolver for each request', async () => {
    const { http } = await serve(api(Test));

    expect(await Promise.all([ask(http, '{ role }', 'a'), ask(http, '{ role }', 'b')])).toEqual([
      { role: 'a' },
      { role: 'b' },
    ]);
  });
});

describe('@nestjs/graphql with what nestbox adds', () => {
  it('overrides a guard and a pipe that are given as instances', async () => {
    const builder = api(nestbox).overrideGuard(ClosedGuard).useValue(allow);
    const { http } = await serve(builder.overridePipe(ParseIntPipe).useValue({ transform: () => 21 }));

    expect(await ask(http, '{ vault double(of: "x") }')).toEqual({ vault: 'open', double: 42 });
  });

  it('overrides a global guard', async () => {
    const builder = api(nestbox, [{ provide: APP_GUARD, useClass: ClosedGuard }]);
    const { http } = await serve(builder.overrideGuard(ClosedGuard).useValue(allow));

    expect(await ask(http, '{ double(of: "1") }')).toEqual({ double: 2 });
  });

  it('answers from a spied resolver', async () => {
    const { module, http } = await serve(api(nestbox).overrideProvider(BookResolver).useSpy());

    expect(await ask(http, '{ double(of: "4") }')).toEqual({ double: 8 });
    expect(await ask(http, '{ ledger }')).toBe('Forbidden resource');
    expect(module.get(BookResolver).double).toHaveBeenCalledWith(4);
  });

  it('answers from a spied request-scoped resolver', async () => {
    const { http } = await serve(api(nestbox).overrideProvider(RoleResolver).useSpy());

    expect(await ask(http, '{ role }', 'a')).toEqual({ role: 'a' });
  });

  it('answers from default doubles', async () => {
    const builder = nestbox.createTestingModule({ imports: [graphql()], providers: [BookResolver] });
    const { module, http } = await serve(builder.useMocker());
    module.getMock(Shelf).all.mockReturnValue([{ title: 'Double' }]);

    expect(await ask(http, '{ books { title } }')).toEqual({ books: [{ title: 'Double' }] });
    expect(module.warnings).toEqual([]);
  });
});
