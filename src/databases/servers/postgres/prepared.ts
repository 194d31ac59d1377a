// What `prepare` has left, as read from a copy that nothing has used yet.
import * as sql from './queries';
import { type Query, valueOf } from './session';

export interface PreparedTable extends sql.Columns {
  readonly count: number;
  /** JSON: a list of rows, each a list of its values as text. */
  readonly rows: string;
}

export interface Prepared {
  /** The tables that have rows, by name. */
  readonly tables: ReadonlyMap<string, PreparedTable>;
  /** Materialized views that were never filled. */
  readonly unfilled: readonly string[];
  /** JSON: for each sequence, its last value and whether that was handed out. */
  readonly sequences: string;
  /** The state of the sequences that this user may read and not set. */
  readonly othersSequences: readonly sql.SequenceState[];
  /** A transaction that is later than all of `prepare`, and earlier than all of any spec. */
  readonly horizon: string;
  /** A query whose result changes with the schema. */
  readonly fingerprint: string;
}

export async function readPrepared(query: Query): Promise<Prepared> {
  const tables = new Map<string, PreparedTable>();
  const found = await query<sql.Table>(sql.TABLES);
  for (const { oid, name, isFiltered, isWritable } of found.filter((it) => it.hasPages)) {
    const [columns] = await query<sql.Columns>(sql.COLUMNS, [oid]);
    const rows = isWritable ? `json_agg(${columns!.read})::text` : "'[]'";
    await query(`begin; ${isFiltered ? `alter table only ${name} no force row level security` : ''}`);
    const [data] = await query<{ count: number; rows: string }>(
      `select count(*)::int, ${rows} as rows from only ${name}`,
    );
    await query('rollback');
    if (data!.count > 0) tables.set(name, { ...data!, ...columns! });
  }
  const names = (await query<{ name: string }>(`select name from (${sql.SEQUENCES}) s`)).map((it) => it.name);
  const reads = names.map((name, index) => `select ${index} as index, last_value::text, is_called::text from ${name}`);
  const states = names.length > 0 ? await query<Record<string, string>>(reads.join(' union all ')) : [];
  const sequences = states.map((it) => [names[Number(it.index)]!, [it.last_value, it.is_called]] as const);
  return {
    tables,
    unfilled: found.filter((it) => !it.isFilled).map((it) => it.name),
    sequences: JSON.stringify(Object.fromEntries(sequences)),
    othersSequences: await query(sql.OTHERS_SEQUENCES),
    horizon: await valueOf(query, sql.TRANSACTION),
    fingerprint: await valueOf(query, sql.FINGERPRINT),
  };
}
