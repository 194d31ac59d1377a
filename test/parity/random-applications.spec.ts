import * as common from '@nestjs/common';
import * as core from '@nestjs/core';
import fc from 'fast-check';
import { application, runOnBoth } from './random-application';
import { major, nest, nestbox, version } from './support';

const RUNS = 60;

/** Nest 10 leaves some errors of constructors unhandled, which fails a test. `npm run test:releases` covers those. */
const withinJest = (spec) =>
  major > 10 ? spec : JSON.parse(JSON.stringify(spec, (key, it) => (key === 'throws' ? undefined : it)));

it(`runs ${RUNS} random applications as Nest ${version} does`, async () => {
  let served = 0;
  await fc.assert(
    fc.asyncProperty(application.map(withinJest), async (spec) => {
      const { expected, actual } = await runOnBoth({ common, core, nest, nestbox, version }, spec);
      expect(actual).toEqual(expected);
      if (expected && expected.length > 1) served++;
    }),
    { seed: 12, numRuns: RUNS },
  );
  expect(served).toBeGreaterThan(RUNS / 2);
}, 300_000);
