// Lets node:test run the specs that Jest and Vitest run.
globalThis.it = require('node:test').it;
