// Each build has its own copy of every class, and one process can load several builds.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as esm from 'nestbox';
import * as reactEsm from 'nestbox/react';

const require = createRequire(import.meta.url);
const cjs = require('nestbox');
const builds = [esm, cjs, reactEsm, require('nestbox/react')];
assert.equal(new Set(builds.map((build) => build.NestboxError)).size, builds.length);

for (const { Test, NestboxError } of [esm, cjs]) {
  for (const other of builds) {
    const events = [];
    class Clock {}
    class Diary {
      constructor(...injected) {
        this.injected = injected;
      }
    }
    other.Injectable({ scope: other.Scope.TRANSIENT })(Clock);
    [Clock, other.ModuleRef, other.Reflector].forEach((token, index) => other.Inject(token)(Diary, undefined, index));
    other.SetMetadata('owner', 'Ada')(Diary);
    const blueprint = other.defineModule({
      id: 'Time',
      providers: [Clock],
      exports: [Clock],
      onReady: (moduleRef) => events.push(moduleRef instanceof other.ModuleRef),
    });
    class DiaryModule {}
    other.Module({ imports: [blueprint], providers: [Diary] })(DiaryModule);

    const module = await Test.createTestingModule({ imports: [DiaryModule] }).compile();
    try {
      await module.init();
      const [clock, moduleRef, reflector] = module.get(Diary).injected;
      assert.ok(clock instanceof Clock);
      assert.notEqual(await module.resolve(Clock), clock);
      assert.equal(moduleRef.get(Diary), module.get(Diary));
      assert.ok(reflector instanceof other.Reflector);
      assert.equal(reflector.get('owner', Diary), 'Ada');
      assert.deepEqual(events, [true]);
      assert.throws(() => module.get('nothing'), other.NestboxError);
    } finally {
      await module.close();
    }

    const hiding = blueprint.clone({ canExport: () => false });
    await assert.rejects(
      Test.createTestingModule({ imports: [hiding], providers: [Diary] }).compile(),
      (error) => error instanceof other.NestboxError && error.problems[0].code === 'NOT_EXPORTED',
    );
    assert.ok(!(new Error() instanceof NestboxError));
  }
}
