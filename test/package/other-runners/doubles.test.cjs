// The built-in doubles outside Jest and Vitest, on the jest-mock package.
require('reflect-metadata');
const assert = require('node:assert/strict');
const it = process.versions.bun ? require('bun:test').it : (globalThis.it ?? require('node:test').it);
const { Inject, Test, TestBed } = require('nestbox');

class Users {
  count() {
    return 2;
  }
}
class Admin {
  constructor(users) {
    this.users = users;
  }
}
Inject(Users)(Admin, undefined, 0);

it('makes default doubles that answer by arguments, and verifies them', async () => {
  const { unit, unitRef } = await TestBed.solitary(Admin, { unstubbed: 'throw' }).compile();
  const { find } = unitRef.get(Users);
  const even = { asymmetricMatch: (id) => id % 2 === 0 };
  find.calledWith({ where: { id: even }, since: new Date(1) }).mockResolvedValue('found');
  assert.throws(() => unitRef.verify(), /Users.find was never called/);

  assert.equal(await unit.users.find({ where: { id: 2, name: undefined }, since: new Date(1) }), 'found');
  unitRef.verify();
  assert.throws(() => find({ where: { id: 3 }, since: new Date(1) }), { code: 'UNSTUBBED_CALL' });
  assert.throws(() => find({ where: { id: 2 }, since: new Date(2) }), { code: 'UNSTUBBED_CALL' });
  assert.equal(find.mock.calls.length, 3);
  assert.throws(() => unitRef.verify(), { code: 'NOT_VERIFIED' });
});

it('makes partials, chains and spies', async () => {
  const builder = Test.createTestingModule({ providers: [Admin, Users] });
  const mocked = await builder
    .clone()
    .overrideProvider(Users)
    .useMock({ count: () => 5 })
    .compile();
  mocked.getMock(Users).query.mockChain('where').all.mockReturnValue([]);
  const { users } = mocked.get(Admin);
  assert.deepEqual([users.count(), users.query().where().all()], [5, []]);

  const spied = await builder.overrideProvider(Users).useSpy().compile();
  assert.equal(spied.get(Admin).users.count('all'), 2);
  assert.deepEqual(spied.getMock(Users).count.mock.calls, [['all']]);
});

it("still builds a partial on the double of the spec's own mocker", async () => {
  const builder = Test.createTestingModule({ providers: [Admin] }).useMocker(() => ({ from: 'the mocker' }));
  const module = await builder.overrideProvider(Users).useMock({ size: 1 }).compile();
  assert.deepEqual(module.get(Admin).users, { from: 'the mocker', size: 1 });
});
