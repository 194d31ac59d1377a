// Brings the rows of a PostgreSQL database back, in one transaction and with no right but that of the tables' owner.
// Each row has the id of the transaction that wrote it, so a reset sees which rows are new, and rewrites a table only if
// one of its prepared rows has been changed or deleted.
import { ignore } from '../../host/ignore';
import * as sql from './postgres-queries';
import type { Table } from './postgres-queries';
import { END_TRANSACTIONS, Failure } from './server';

/** With `values`, even none, the server keeps the statement's plan for the next time. */
export type Query = <Row>(text: string, values?: unknown[]) => Promise<Row[]>;

export interface Prepared {
  /** The tables that have rows, by name. `insert` ends where it takes `rows` as a parameter. */
  readonly tables: ReadonlyMap<string, { readonly count: number; readonly rows: string; readonly insert: string }>;
  /** Materialized views that were never filled. */
  readonly unfilled: readonly string[];
  /** JSON: for each sequence, its last value and whether that was handed out. */
  readonly sequences: string;
  /** A transaction that is later than all of `prepare`, and earlier than all of a copy. */
  readonly horizon: string;
  /** A query whose result changes with the schema. */
  readonly fingerprint: string;
}

/** Short waits come first, so that in a deadlock it is the reset that gives way. The last outlasts an autovacuum. */
const LOCK_WAITS_MS = [100, 300, 800, 1500];
const BLOCKED = ['55P03', '40P01'];
/** DELETE checks foreign keys row by row. Beyond this many rows, TRUNCATE is faster. */
const MOST_DELETED = 1000;

async function valueOf<T>(query: Query, text: string): Promise<T> {
  return (await query<{ value: T }>(text))[0]!.value;
}

export async function readPrepared(query: Query): Promise<Prepared> {
  const tables = new Map<string, { count: number; rows: string; insert: string }>();
  const found = await query<Table>(sql.TABLES);
  for (const { oid, name, isFiltered } of found.filter((it) => it.hasPages)) {
    const [columns] = await query<{ read: string; insert: string }>(sql.COLUMNS, [oid]);
    await query(`begin; ${isFiltered ? `alter table only ${name} no force row level security` : ''}`);
    const [data] = await query<{ count: number; rows: string }>(
      `select count(*)::int, json_agg(${columns!.read})::text as rows from only ${name}`,
    );
    await query('rollback');
    if (data!.count > 0) tables.set(name, { ...data!, insert: columns!.insert });
  }
  const sequences: Record<string, unknown> = {};
  for (const { name } of await query<{ name: string }>(`select name from (${sql.SEQUENCES}) s`))
    sequences[name] = await valueOf(query, `select array[last_value::text, is_called::text] as value from ${name}`);
  return {
    tables,
    unfilled: found.filter((it) => !it.isFilled).map((it) => it.name),
    sequences: JSON.stringify(sequences),
    horizon: await valueOf(query, sql.TRANSACTION),
    fingerprint: await valueOf(query, sql.FINGERPRINT),
  };
}

/** The contents of one copy. */
export class Contents {
  /** For each table that has been rewritten, the transaction that did it. */
  readonly #rewrittenBy = new Map<string, string>();

  private constructor(
    private readonly query: Query,
    private readonly prepared: Prepared,
    /** The fingerprint of the prepared schema, or `undefined` once the copy is known to differ from it. */
    private schema: string | undefined,
  ) {}

  static async of(query: Query, prepared: Prepared): Promise<Contents> {
    return new Contents(query, prepared, await valueOf(query, prepared.fingerprint));
  }

  /** Throws if the copy cannot be brought back in place. */
  async restoreAll(): Promise<void> {
    if (await this.#hasSameSchema()) {
      await this.restoreData();
      if (this.schema) return;
    }
    const fix = 'close the connections of a spec file that changes the schema, or take out `isolate: false`.';
    throw new Failure('an earlier spec file has changed the schema, and is still connected.', fix);
  }

  async restoreData(): Promise<void> {
    for (const ms of LOCK_WAITS_MS) {
      try {
        await this.query(`begin; set local lock_timeout = ${ms}; ${sql.SETTINGS}`);
        return await this.#restore();
      } catch (error) {
        await this.query('rollback').catch(ignore);
        const { code, message } = error as NodeJS.ErrnoException;
        if (code === sql.NO_RIGHT) throw new Failure(message, "make the URL's user the owner of the tables.");
        if (!BLOCKED.includes(code!)) throw error;
      }
    }
    const blockers = await valueOf<string | null>(this.query, sql.BLOCKERS);
    throw new Failure(`a lock or an open transaction blocks the reset.${blockers ?? ''}`, END_TRANSACTIONS);
  }

  async #hasSameSchema(): Promise<boolean> {
    return this.schema === (await valueOf(this.query, this.prepared.fingerprint));
  }

  async #restore(): Promise<void> {
    const { query, prepared } = this;
    const all = await query<Table>(sql.TABLES, []);
    const names = new Set(all.map((it) => it.name));
    const missing = [...prepared.tables.keys()].find((name) => !names.has(name));
    if (missing) throw new Failure(`the table ${missing} is gone.`, 'change the schema in a spec file of its own.');
    const used = all.filter((it) => it.kind !== 'p' && (it.hasPages || prepared.tables.has(it.name)));

    const undo: string[] = [];
    let keepsSchema: boolean | undefined;
    const alter = async (statement: string, reverse = ''): Promise<void> => {
      keepsSchema ??= await this.#hasSameSchema();
      await query(statement);
      undo.unshift(reverse);
    };
    for (const { name, revoked } of all.filter((it) => it.revoked))
      await alter(`grant ${revoked} on ${name} to current_user`, `revoke ${revoked} on ${name} from current_user`);
    const locked = used.filter((it) => it.kind === 'r').map((it) => `only ${it.name}`);
    if (locked.length > 0) await query(`lock ${locked.join()} in exclusive mode`);
    for (const { name } of used.filter((it) => it.isFiltered))
      await alter(`alter table ${name} no force row level security`, `alter table ${name} force row level security`);

    const changed = await this.#findChanged(used);
    const isLarge = changed.some((it) => it.kind === 'r' && it.toDelete > MOST_DELETED);
    const damaged = changed.filter((it) => it.kind === 'r' && (isLarge || it.isDamaged));
    const rewritten = await this.#withDependents(damaged, all);
    const trimmed = changed.filter((it) => it.kind === 'r' && !rewritten.some(({ oid }) => oid === it.oid));
    const oids = [[...rewritten, ...trimmed].map((it) => it.oid), rewritten.map((it) => it.oid)];
    for (const { suspend, resume } of changed.length > 0 ? await query<sql.Guard>(sql.GUARDS, oids) : [])
      await alter(suspend, resume);

    if (isLarge) await alter(`truncate ${rewritten.map((it) => (it.kind === 'r' ? 'only ' : '') + it.name).join()}`);
    const emptied = isLarge ? [] : rewritten.filter((it) => it.hasPages);
    await this.#atOnce([
      ...emptied.map(({ name }) => `delete from only ${name}`),
      ...trimmed.map(({ name }) => `delete from only ${name} where ${this.#isNew(name)}`),
    ]);
    const refilled = rewritten.flatMap(({ name }) => prepared.tables.get(name) ?? []);
    await this.#atOnce(
      refilled.map(({ insert }, index) => `${insert} from jsonb_array_elements($${index + 1}) fields`),
      refilled.map(({ rows }) => rows),
    );

    const [{ caching } = {}] = await query<{ caching?: string[] }>(sql.SET_SEQUENCES, [prepared.sequences]);
    if (caching) {
      // Sessions keep the values that they have drawn in advance, unless the sequence is restarted.
      await alter(caching.map((name) => `alter sequence ${name} restart`).join(';'));
      await query(sql.SET_SEQUENCES, [prepared.sequences]);
    }
    const views = changed.filter((it) => it.kind === 'm');
    for (const { name } of views)
      await query(`refresh materialized view ${name} with ${prepared.unfilled.includes(name) ? 'no' : ''} data`);
    if (undo.length > 0) await query(undo.join(';'));

    const schema = keepsSchema ? await valueOf<string>(query, prepared.fingerprint) : this.schema;
    const transaction = refilled.length > 0 ? await valueOf<string>(query, sql.TRANSACTION) : undefined;
    await query('commit');
    // A view can only be computed again, and `prepare` may have left it out of date.
    this.schema = keepsSchema === false || views.length > 0 ? undefined : schema;
    if (transaction) for (const { name } of rewritten) this.#rewrittenBy.set(name, transaction);
  }

  /** The condition for a row that a spec has inserted or updated. */
  #isNew(table: string): string {
    if (!this.prepared.tables.has(table)) return 'true';
    const rewrittenBy = this.#rewrittenBy.get(table);
    return rewrittenBy ? `not xmin = '${rewrittenBy}'::xid` : `age(xmin) <= age('${this.prepared.horizon}'::xid)`;
  }

  async #findChanged(tables: readonly Table[]): Promise<(Table & { isDamaged: boolean; toDelete: number })[]> {
    const counts = tables.map(({ name, isFilled }, index) =>
      isFilled
        ? `select ${index} as index, count(*)::int as rows, count(*) filter (where ${this.#isNew(name)})::int as added
           from only ${name}`
        : `select ${index} as index, 0 as rows, 0 as added`,
    );
    if (counts.length === 0) return [];
    const found = await this.query<{ index: number; rows: number; added: number }>(counts.join(' union all '));
    return found.flatMap(({ index, rows, added }) => {
      const table = tables[index]!;
      const isDamaged = rows - added !== (this.prepared.tables.get(table.name)?.count ?? 0);
      return isDamaged || added > 0 ? { ...table, isDamaged, toDelete: isDamaged ? rows : added } : [];
    });
  }

  /** These tables, and all that deleting their rows would reach: the other partitions, and those that refer to them. */
  async #withDependents(tables: readonly Table[], all: readonly Table[]): Promise<Table[]> {
    if (tables.length === 0) return [];
    const found = await this.query<{ root: number }>(sql.DEPENDENTS, [tables.map((it) => it.root)]);
    const roots = new Set(found.map((it) => it.root));
    return all.filter((it) => roots.has(it.root));
  }

  /** Foreign keys are checked at the end of a statement, so within one their order, or a circle, does not matter. */
  async #atOnce(statements: readonly string[], values?: unknown[]): Promise<void> {
    if (statements.length === 0) return;
    await this.query(`with ${statements.map((it, index) => `s${index} as (${it})`).join()} select`, values);
  }
}
