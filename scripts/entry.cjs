// Becomes dist/index.js. Jest compiles every file afresh for each spec, which for nestbox takes longer than all its
// work. V8 keeps the code that `new Function` compiles, so that way a worker compiles it once. Each spec still runs it
// in its own sandbox, and shares no state. Jest's ESM mode is left out: such code would import() into an earlier spec.
if (typeof jest === 'undefined' || process.execArgv.concat(process.env.NODE_OPTIONS).join().includes('vm-modules')) {
  module.exports = require('./main.js');
} else {
  // The text comes as JSON, because the spec may have mocked node:fs.
  const source = `${require('./main.json')}\n//# sourceURL=${__dirname}/main.js`;
  new Function('module', 'require', '__filename', source)(module, require, __filename);
}
