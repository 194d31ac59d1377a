export default {
  test: {
    root: import.meta.dirname,
    include: ['{jest,vitest,spec-file,databases}/*.spec.mjs'],
    globals: true,
    globalSetup: ['./support/global-setup.mjs'],
    isolate: false,
    maxWorkers: '100%',
    testTimeout: 300_000,
  },
};
