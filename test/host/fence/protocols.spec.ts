import fc from 'fast-check';
import { BSON } from 'mongodb';
import { readMongoDb } from '../../../src/host/fence/protocols/mongodb';
import { readMySql } from '../../../src/host/fence/protocols/mysql';
import { readPostgres } from '../../../src/host/fence/protocols/postgres';
import { readRedis } from '../../../src/host/fence/protocols/redis';

const bytes = (...parts) => Buffer.concat(parts.map((it) => Buffer.from(it)));
const little = (number) => new Uint8Array(Uint32Array.of(number).buffer);
const big = (number) => little(number).reverse();
const sized = (body) => bytes(big(body.length + 4), body);

const postgres = (...statements) =>
  bytes(
    sized(bytes(big(3 << 16), 'user\0ada\0database\0copy\0\0')),
    ...statements.map((it) => bytes('Q', sized(bytes(it, '\0')))),
  );

const packet = (body, place) => bytes(little(body.length).subarray(0, 3), [place], body);
const mysql = (...statements) =>
  bytes(
    packet(bytes(little(0x8), Buffer.alloc(28), 'ada\0', [3], 'abc', 'copy\0'), 1),
    ...statements.map((it) => packet(bytes([3], it), 0)),
  );

function mongodb(command) {
  const body = bytes(Buffer.alloc(8), little(2013), Buffer.alloc(5), BSON.serialize(command));
  return bytes(little(body.length + 4), body);
}

const redis = (...commands) =>
  bytes(...commands.map((words) => `*${words.length}\r\n${words.map((it) => `$${it.length}\r\n${it}\r\n`).join('')}`));

it.each([
  ['drop database if exists "Sh""op"', ['Sh"op']],
  ['select 1; ALTER /* of */ DATABASE shop rename to x', ['shop']],
  ['create database mine template shop', ['shop']],
  ["select 'drop database shop', $a$ drop database shop $a$ -- drop database shop", []],
])('finds in %s the databases of PostgreSQL %j', (statement, names) => {
  expect(readPostgres()(postgres(statement))).toEqual(['copy', ...names]);
});

it.each([
  ['USE `sh``op`', ['sh`op']],
  ['delete from shop /* x */ . notes', ['shop']],
  ['select * from notes, shop.notes', ['shop']],
  ['/*!40000 drop database if exists shop */', ['shop']],
  ["prepare it from 'truncate shop.notes'", ['shop']],
  ["select shop.id, 'from shop.notes' from notes shop # use shop", []],
])('finds in %s the databases of MySQL %j', (statement, names) => {
  expect(readMySql()(mysql(statement))).toEqual(['copy', ...names]);
});

it.each([
  [{ find: 'notes', filter: { $db: 'shop' }, $db: 'copy' }, ['copy']],
  [{ aggregate: 'notes', pipeline: [{ $out: { db: 'shop', coll: 'notes' } }], $db: 'copy' }, ['copy', 'shop']],
  [{ renameCollection: 'shop.notes', to: 'copy.notes', $db: 'admin' }, ['admin', 'shop', 'copy']],
  [{ saslStart: 1, $db: 'shop' }, []],
])('finds in %j the databases of MongoDB %j', (command, names) => {
  expect(readMongoDb(() => {})(mongodb(command))).toEqual(names);
});

it("follows Redis's selected database", () => {
  const traffic = redis(['AUTH', 'x'], ['GET', 'a'], ['SELECT', '3'], ['MOVE', 'a', '4'], ['FLUSHALL']);

  expect(readRedis()(traffic)).toEqual(['0', '3', '3', '4', '*']);
});

it.each([
  ['PostgreSQL', readPostgres, postgres('select 1', 'drop database shop'), ['copy', 'shop']],
  ['MySQL', readMySql, mysql('select 1', 'use shop'), ['copy', 'shop']],
  ['MongoDB', readMongoDb, bytes(mongodb({ a: 1, $db: 'copy' }), mongodb({ a: 1, $db: 'shop' })), ['copy', 'shop']],
  ['Redis', readRedis, redis(['SET', 'a', '\r\nSELECT 5\r\n'], ['SELECT', '12']), ['0', '12']],
])('finds the same in the traffic to %s wherever it is cut', (_, reader, traffic, names) => {
  const property = fc.property(fc.uniqueArray(fc.integer({ min: 1, max: traffic.length - 1 })), (cuts) => {
    const starts = [0, ...cuts.sort((a, b) => a - b)];
    const read = reader();
    expect(starts.flatMap((start, index) => read(traffic.subarray(start, starts[index + 1])))).toEqual(names);
  });
  fc.assert(property, { seed: 1 });
});
