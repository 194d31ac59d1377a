const fs = process.getBuiltinModule('node:fs');
const { existsSync, readFileSync, realpathSync, statSync } = fs;
const ORIGINALS = { readFileSync, realpathSync, statSync };
const OWN_FILE = __filename.startsWith('file:') ? new URL(__filename) : __filename;

/**
 * Runs `work` on the real file system. `@nestjs/testing` has loaded all of Nest before a spec can mock that, whereas
 * nestbox loads each part when it is first needed.
 */
export function withRealFiles<T>(work: () => T): T {
  const mocked = new Map<string, unknown>();
  for (const [name, real] of Object.entries(ORIGINALS)) {
    const now: unknown = Reflect.get(fs, name);
    if (now === real) continue;
    mocked.set(name, now);
    Reflect.set(fs, name, real);
  }
  // mock-fs works below those functions, for as long as it has this field set.
  const binding = existsSync(OWN_FILE) ? undefined : (process as unknown as Bindings).binding('fs');
  const fake = binding?._mockedBinding;
  if (fake) delete binding._mockedBinding;
  try {
    return work();
  } finally {
    if (fake) binding._mockedBinding = fake;
    for (const [name, mock] of mocked) Reflect.set(fs, name, mock);
  }
}

interface Bindings {
  binding(name: 'fs'): { _mockedBinding?: object };
}
