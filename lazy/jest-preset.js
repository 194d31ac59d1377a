module.exports = require('../dist/jest.js').withNestbox(undefined, { lazy: true });
