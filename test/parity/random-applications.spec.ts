import * as common from '@nestjs/common';
import * as core from '@nestjs/core';
import fc from 'fast-check';
import { application, runOnBoth } from './random-application';
import { nest, nestbox, version } from './support';

const RUNS = 60;

it(`runs ${RUNS} random applications as Nest ${version} does`, async () => {
  let served = 0;
  await fc.assert(
    fc.asyncProperty(application, async (spec) => {
      const { expected, actual } = await runOnBoth({ common, core, nest, nestbox, version }, spec);
      expect(actual).toEqual(expected);
      if (expected && expected.length > 1) served++;
    }),
    { seed: 12, numRuns: RUNS },
  );
  expect(served).toBeGreaterThan(RUNS / 2);
}, 300_000);
