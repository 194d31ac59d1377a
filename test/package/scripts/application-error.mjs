// Usage: application-error.mjs <code> <part of the message>
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as esm from 'nestbox';

const [code, message] = process.argv.slice(2);

for (const { Test } of [esm, createRequire(import.meta.url)('nestbox')]) {
  const module = await Test.createTestingModule({}).compile();
  try {
    assert.throws(() => module.createNestApplication(), { name: 'NestboxError', code, message: new RegExp(message) });
  } finally {
    await module.close();
  }
}
