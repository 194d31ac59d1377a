// The fixtures take the compiler from the root project, which spares each of them a large download.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');

const options = { ...JSON.parse(readFileSync(join(__dirname, '../../.swcrc'), 'utf8')), swcrc: false };

/** For Jest's `transform`. */
exports.jestTransformer = [require.resolve('@swc/jest'), options];
