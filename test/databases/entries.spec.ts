import fc from 'fast-check';
import { readEntry, valuesFor } from '../../src/databases/keeper/entries';
import { checkDatabases } from '../../src/databases/options';
import { formatUrl, parseUrl, passwordsIn, withoutPasswords } from '../../src/databases/servers/location';

const SEPARATE = { host: 'DB_HOST', port: 'DB_PORT', user: 'DB_USER', password: 'DB_PASSWORD', name: 'DB_NAME' };

function pointAtCopy(options, values) {
  const entry = readEntry('DATABASE_URL', options, values);
  return valuesFor(entry, { ...entry.location, name: 'copy' });
}

it('points separate variables at the copy, and fills in the usual port', () => {
  const values = { DB_HOST: '::1', DB_USER: 'ada', DB_PASSWORD: 'a?b@c', DB_NAME: 'shop' };

  expect(pointAtCopy({ kind: 'mysql', variables: SEPARATE }, values)).toEqual({
    ...values,
    DB_PORT: '3306',
    DB_NAME: 'copy',
  });
});

it('leaves no option in a URL that would overrule the name of the copy', () => {
  const values = { DATABASE_URL: 'postgres://ada@db/x?dbname=shop&schema=public' };

  expect(pointAtCopy({}, values)).toEqual({ DATABASE_URL: 'postgres://ada@db/copy?schema=public' });
});

it("gives a second URL the first's server, and its own user", () => {
  const values = { A: 'postgres://ada:a@pooler:6543/shop?pgbouncer=true', B: 'postgres://owner:b@db/shop' };

  expect(pointAtCopy({ variables: { url: ['A', 'B'] } }, values)).toEqual({
    A: 'postgres://ada:a@pooler:6543/copy?pgbouncer=true',
    B: 'postgres://owner:b@pooler:6543/copy',
  });
});

it.each([
  [{}, { DATABASE_URL: 'shop' }, 'DATABASE_URL does not hold a URL'],
  [{}, { DATABASE_URL: 'postgres://${USER}@db/shop' }, 'refers to other variables'],
  [{ kind: 'mysql' }, { DATABASE_URL: 'postgres://db/shop' }, 'it names both mysql and postgres'],
  [{ variables: SEPARATE }, { DB_HOST: 'db' }, 'no URL tells the kind'],
  [{ kind: 'mysql', variables: { host: 'DB_HOST' } }, { DB_HOST: 'db' }, 'no variable holds its `name`'],
  [{ kind: 'mysql', variables: SEPARATE }, { DB_PORT: 'db' }, 'holds no number'],
  [{ start: false }, { DATABASE_URL: 'redis://db' }, 'nestbox may use no database of your Redis'],
])('refuses the entry %j with %j', (options, values, message) => {
  expect(() => readEntry('DATABASE_URL', options, values)).toThrow(message);
});

it.each([
  [{ DB_NAME: { holds: 'name' } }, /databases.DB_NAME .*variables.*holds/s],
  [{ a: { inputs: ['x'] } }, /has `inputs` and no `prepare`/],
  [{ a: { start: true, url: 'postgres://db/x' } }, /has both `start` and `url`/],
  [{ a: { variables: { url: 'URL' } }, URL: {} }, /lists URL, which a has already/],
  [{ a: 'postgres://ada:s3cret@db/x' }, /but got another string\.$/],
])('refuses the option %j', (databases, message) => {
  expect(() => checkDatabases('databases', databases)).toThrow(message);
});

it('reads back any login that it has written, and hides the password', () => {
  const password = fc.string({ unit: 'grapheme' }).map((it) => `s3${it}cret`);
  const property = fc.property(fc.string(), password, (user, password) => {
    const location = { scheme: 'mongodb', user, password, hosts: 'a:1,[::1]:2', name: 'shop', query: ['w=1'] };
    const url = formatUrl(location);
    expect(parseUrl(url)).toEqual(location);
    expect(withoutPasswords(`${url} ${password}`, passwordsIn([url]))).not.toContain('cret');
  });
  fc.assert(property, { seed: 1 });
});
