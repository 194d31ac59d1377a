import { dependencyOf } from '../../src/host/packages';

it.each([
  ['/app/node_modules/uuid/dist/index.js', 'uuid'],
  ['/app/node_modules/.pnpm/a@1/node_modules/@nestjs/core/index.js', '@nestjs/core'],
  ['C:\\app\\node_modules\\@nestjs\\core\\index.js', '@nestjs/core'],
  ['/app/node_modules/.vite/deps/a.js', undefined],
  ['/app/src/index.js', undefined],
])('finds the package of %s', (file, name) => {
  expect(dependencyOf(file)?.name).toBe(name);
});
