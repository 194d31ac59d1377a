import { bare, describeFull, nest, typecheck } from './support.mjs';

const types = ['node', 'jest'];

/** The fixtures that import Fastify, Vitest and React are slow, so only FULL=1 takes them through every resolution. */
function checkCompatibleTypes(major, version, ...resolutions) {
  const fixtures = ['standalone', 'drop-in', 'dropped-in', 'mixed', 'doubles', 'entries'];
  it(`are those of Nest ${major} for TypeScript ${version}, with ${resolutions.join(', ')}`, () =>
    typecheck(nest(major), version, { fixtures, resolutions, types }));
}

describe('the types', () => {
  it('reach a spec that imports @nestjs/testing, with one line', () =>
    typecheck(nest(11), '6.0', { fixtures: ['aliased'], types }));

  it.each(['5.0', '6.0'])('need no other typings on TypeScript %s', (version) =>
    typecheck(bare, version, { fixtures: ['standalone'] }),
  );

  it.each(['5.9', '6.0'])('mix with Nest 11 on TypeScript %s', (version) =>
    typecheck(nest(11), version, { fixtures: ['standalone', 'mixed'], types }),
  );

  checkCompatibleTypes(11, '6.0', 'node10');

  it('can be inferred for an export under the tsconfig of nest new', () =>
    typecheck(nest(11), '6.0', { fixtures: ['inferred'], resolutions: ['nodenext'], types }));

  describeFull('with FULL=1', () => {
    it('mix with Nest 10', () => typecheck(nest(10), '6.0', { fixtures: ['standalone', 'mixed'], types: ['node'] }));

    checkCompatibleTypes(11, '5.9', 'node10', 'node16', 'bundler');
    checkCompatibleTypes(11, '6.0', 'node16', 'bundler');
    // Nest 12 is ESM only, so node16 refuses any CommonJS file that imports it.
    for (const version of ['5.9', '6.0']) checkCompatibleTypes(12, version, 'nodenext', 'bundler');
  });
});
