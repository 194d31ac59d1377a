// A driver with native code opens its own files and sockets, where no fence sees it.
import { type Methods, wrap } from '../patching';
import { dependencyOf } from '../packages';
import { type AnyFunction, type Fields, hasFields } from '../predicates';
import { nodeSqlite } from '../fence/sqlite';

/** Matches the name of an addon's package, or of its file. */
const DRIVERS = new RegExp(
  [
    'sqlite|sqlcipher|libsql|turso|duckdb|chdb|kuzu|lancedb|surrealdb|realm|lmdb|leveldown|classic-level|rocksdb',
    'query[_-]engine|libpq|oracledb|odbc|msnodesql|ibm_db|hana-client|node-rfc|firebird|mariasql',
    'couchbase|aerospike|scylla|valkey-glide|tigerbeetle|foundationdb|kafka|pulsar|zeromq|core-bridge',
  ].join('|'),
  'i',
);

/**
 * Lets the known drivers load, and throws what `refusal` gives when one is used.
 * @param refusal Is given the name of the driver.
 */
export function refuseNativeDrivers(refusal: (driver: string) => Error): void {
  const Module = process.getBuiltinModule('node:module');
  let loading: string | undefined;
  wrap(Module.prototype as unknown as Methods, 'load', (load, [file]) => {
    const outer = loading;
    loading = String(file);
    try {
      return load(file);
    } finally {
      loading = outer;
    }
  });

  /** A driver may call its addon as it loads, to ask for its version or to hand it a class. */
  function sealed(member: unknown, driver: string): unknown {
    if (typeof member !== 'function') return member;
    return new Proxy(member as AnyFunction, {
      apply(call, self, args): unknown {
        if (!DRIVERS.test(dependencyOf(loading ?? '')?.name ?? '')) throw refusal(driver);
        return Reflect.apply(call, self, args);
      },
      construct(): never {
        throw refusal(driver);
      },
    });
  }

  wrap(process as unknown as Methods, 'dlopen', (dlopen, args) => {
    dlopen(...args);
    const [module, file] = args as [{ exports: unknown }, string];
    const fileName = process.getBuiltinModule('node:path').basename(file);
    const addon = module.exports;
    if (!hasFields(addon)) return;
    const named = [dependencyOf(file)?.name, fileName].find((name) => DRIVERS.test(name ?? ''));
    // A bundler may have given the file another name.
    const driver = named ?? ('Database' in addon ? fileName : undefined);
    if (!driver) return;
    // An addon's own fields may be read-only.
    const members = Object.getOwnPropertyNames(addon).map((key) => [key, sealed(addon[key], driver)]);
    module.exports = typeof addon === 'function' ? sealed(addon, driver) : (Object.fromEntries(members) as Fields);
  });

  const sqlite = nodeSqlite();
  if (sqlite) sqlite.DatabaseSync = sealed(sqlite.DatabaseSync, 'node:sqlite');
}
