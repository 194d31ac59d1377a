import { Logger } from '@nestjs/common';
import * as nestTesting from '@nestjs/testing';
import * as nestbox from 'nestbox';
import { major } from './support';

const error = new Error('failed');
const write = () => {
  const logger = new Logger('Payments');
  logger.warn('retrying twice', { attempt: 2 }, { order: 'a' });
  logger.error('declined', error.stack);
  logger.error(error);
  logger.debug(() => 'lazy');
  Logger.log('bare');
};

async function captured(from, options?) {
  const logger = new from.CapturingLogger(options);
  await from.Test.createTestingModule({}).setLogger(logger).compile();
  logger.clear();
  write();
  return logger;
}

it('records calls, and finds them by level, context, message and params', async () => {
  const logger = await captured(nestbox);
  expect(logger.entries.map(({ level, message }) => `${level} ${message}`)).toEqual([
    'warn retrying twice',
    'error declined',
    'error failed',
    'debug lazy',
    'log bare',
  ]);
  expect(logger.assertLogged({ level: 'warn', context: /^Pay/, message: 'retrying', params: { attempt: 2 } })).toBe(
    logger.entries[0],
  );
  expect(logger.filter((entry) => entry.error === error)).toHaveLength(1);
  expect(() => logger.assertLogged({ params: { attempt: 3 } })).toThrow('WARN [Payments] retrying twice');
  expect(() => logger.assertNotLogged({ level: 'error' })).toThrow('Matched: 2');
});

(major >= 12 ? it : it.skip).each([
  undefined,
  { logLevels: ['warn'] },
  { context: 'Default', structuredParams: false },
])("records what Nest's does with the options %j", async (options) => {
  const comparable = ({ entries }) => entries.map((entry) => ({ ...entry, args: entry.args.length }));
  expect(comparable(await captured(nestbox, options))).toEqual(comparable(await captured(nestTesting, options)));
});
