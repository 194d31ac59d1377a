// What a spec file may leave behind in its worker. `check` holds in a new worker, and no longer does after `leave`.

/** Those that nestbox undoes, so that the worker goes on. */
export const UNDONE = {
  "the project's modules": { check: 'expect(own.count).toBe(0)', leave: 'own.count++' },
  'JSON and required files': {
    check: "expect([settings.count, require('./own.cjs').count]).toEqual([0, 0])",
    leave: "settings.count++; require('./own.cjs').count++",
  },
  doMock: {
    check: "expect((await import('./later.js')).word).toBe('real')",
    leave:
      "vi.doMock('./later.js', () => ({ word: 'mock' })); await import('./later.js'); vi.doMock('./later.js', () => ({}))",
  },
  spies: {
    check:
      "expect([kept.greet(), new kept.Client().send(), vi.isMockFunction(Math.random)]).toEqual(['hello', 'sent', false])",
    leave:
      "vi.spyOn(kept, 'greet').mockReturnValue(''); vi.spyOn(kept.Client.prototype, 'send').mockReturnValue(''); vi.spyOn(Math, 'random')",
  },
  'functions assigned to a dependency': {
    check: "expect([kept.part(), kept.Client.create(), kept.nested.tool()]).toEqual(['bye', 'made', 'tool'])",
    leave: "kept.part = vi.fn(); kept.Client.create = () => 'mine'; kept.nested.tool = vi.fn()",
  },
  "functions assigned to Node's modules": {
    check: "expect([os.hostname(), hostname(), zlib.gzipSync.name, process.stdout.write.name]).not.toContain('mine')",
    leave:
      "os.hostname = () => 'mine'; syncBuiltinESMExports(); zlib.gzipSync = function mine() {}; process.stdout.write = function mine() {}",
  },
  'the environment': {
    check:
      "expect([process.env.ADDED, process.env.STUBBED, process.env.GIVEN, import.meta.env.META]).toEqual([undefined, undefined, 'yes', undefined])",
    leave: "process.env.ADDED = '1'; vi.stubEnv('STUBBED', '1'); delete process.env.GIVEN; import.meta.env.META = '1'",
  },
  'what a dependency adds to the environment': {
    check: "expect(process.env.LOADED).toBe('yes')",
    leave: "process.env.LOADED = 'no'",
  },
  'a replaced environment': {
    check: 'expect(process.env.COPIED).toBeUndefined()',
    leave: "process.env = { ...process.env, COPIED: '1' }",
  },
  globals: {
    check:
      "expect([globalThis.added, globalThis.stubbed, globalThis[Symbol.for('added')], typeof structuredClone, fetch.name]).toEqual([undefined, undefined, undefined, 'function', 'fetch'])",
    leave:
      "globalThis.added = globalThis[Symbol.for('added')] = 1; vi.stubGlobal('stubbed', 1); delete globalThis.structuredClone; globalThis.fetch = vi.fn()",
  },
  'globals that have a setter': {
    check: 'expect([performance.mine, Buffer.mine]).toEqual([undefined, undefined])',
    leave:
      'globalThis.performance = { mine: 1, now: () => 0 }; globalThis.Buffer = class extends Buffer { static mine = 1; }',
  },
  'built-in classes': {
    check:
      "expect([[].last, BigInt.prototype.toJSON, Error.stackTraceLimit === 3, console.info.name === 'mine', Intl.DateTimeFormat.prototype.mine]).toEqual([undefined, undefined, false, false, undefined])",
    leave:
      'Object.defineProperty(Array.prototype, "last", { value: 1, configurable: true }); BigInt.prototype.toJSON = () => 1; Error.stackTraceLimit = 3; console.info = function mine() {}; Intl.DateTimeFormat.prototype.mine = vi.fn()',
  },
  'fields of process': {
    check:
      "expect([process.exitCode, process.argv.includes('mine'), process.platform === 'mine', process.stdout.isTTY]).toEqual([undefined, false, false, undefined]); expect(() => process.exit(1)).toThrow()",
    leave:
      "process.exitCode = 0; process.argv.push('mine'); Object.defineProperty(process, 'platform', { value: 'mine' }); process.stdout.isTTY = true",
  },
  'listeners on process': {
    check:
      "expect([process.listenerCount('SIGUSR2'), process.listenerCount('mine'), process.listenerCount('kept')]).toEqual([0, 0, 1])",
    leave: "process.on('SIGUSR2', () => {}).once('mine', () => {})",
  },
  'matchers and serializers': {
    check:
      "expect([expect.toBeMine, expect.not.toBeMine]).toEqual([undefined, undefined]); expect(() => expect(1).toBeMine()).toThrow(); expect([1]).not.toEqual([2]); expect(7).toMatchInlineSnapshot('7')",
    leave:
      "expect.extend({ toBeMine: () => ({ pass: true }) }); expect.addEqualityTesters([() => true]); expect.addSnapshotSerializer({ test: () => true, serialize: () => 'mine' })",
  },
  timers: {
    check: 'await sleep(20); expect(globalThis.ticked).toBeUndefined()',
    leave:
      'const tick = () => (globalThis.ticked = true); setInterval(tick, 5); setInterval(tick, 5).unref(); setTimeout(tick, 60_000)',
  },
  'fake timers': {
    check: 'expect([vi.isFakeTimers(), Date.now() > 1e12, vi.getMockedSystemTime()]).toEqual([false, true, null])',
    leave: 'vi.useFakeTimers({ now: 0 })',
  },
};

const tick = '() => (globalThis.ticked = true)';

/** Those that nothing can undo, so that the spec file is the last in its worker. */
export const LASTING = {
  server: "net.createServer().listen(0, '127.0.0.1')",
  'server-without-ref': "await new Promise((resolve) => net.createServer().listen(0, '127.0.0.1', resolve).unref())",
  'promised-timer': `require('node:timers/promises').setTimeout(2000).then(${tick})`,
  'bound-timer': `setInterval((${tick}).bind(null), 5).unref()`,
  'bound-patch': 'kept.bound = own.get.bind(own)',
  immediates: '(function again() { setImmediate(again); })()',
  'fixed-global': "Object.defineProperty(globalThis, 'fixed', { value: 1 })",
  'frozen-prototype': 'Object.preventExtensions(Date.prototype)',
  'patch-by-dependency': 'kept.instrument()',
  'removed-listeners': "process.removeAllListeners('kept')",
  'load-under-fake-timers': "vi.useFakeTimers(); await import('clock')",
  'load-under-a-spy': "vi.spyOn(os, 'hostname').mockReturnValue('mine'); await import('host')",
  'load-under-a-global': "vi.stubGlobal('fetch', vi.fn()); await import('client')",
  fresh: "await import('stateful')",
  'fresh-below-another': "await import('wrapper')",
};
