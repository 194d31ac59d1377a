// The checks that need other packages than this repository's. Each runs its commands in a lab: see harness/labs.mjs.
const project = (name, include, globalSetup = ['./harness/global-setup.mjs']) => ({
  test: {
    name,
    root: import.meta.dirname,
    include,
    globalSetup,
    globals: true,
    isolate: false,
    maxConcurrency: 2,
    testTimeout: 600_000,
  },
});

export default {
  test: {
    maxWorkers: '100%',
    projects: [
      project('compat', ['compat/compat.spec.mjs']),
      project('runners', ['runners/{jest,vitest,spec-file,unchanged}/*.spec.mjs', 'databases/*.spec.mjs']),
      project('package', ['package/*.spec.mjs']),
      project('releases', ['compat/releases.spec.mjs'], []),
    ],
  },
};
