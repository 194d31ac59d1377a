// What `prepare` has left in the template. MySQL cannot say which rows have changed, so each table is cut into ranges of
// its primary key, and each range has a checksum.
import { Refusal } from '../../../errors/refusal';
import { FEW_ROWS } from '../server';
import { type Definition, definitionsIn } from './schema';
import { type Row, type Session, literal, quoted } from './session';

export interface PreparedTable {
  /** Those that can be written, quoted and joined. */
  readonly columns: string;
  /** How many it has in all. */
  readonly width: number;
  readonly checksum: string;
  /** Conditions that together take in each possible row once. */
  readonly ranges: readonly string[];
  /** What `sumsOf` gives for them. */
  readonly sums: readonly string[];
}

export interface Prepared {
  readonly template: string;
  /** The clauses of CREATE DATABASE. */
  readonly charset: string;
  readonly definitions: readonly Definition[];
  /** The tables that have rows. */
  readonly tables: ReadonlyMap<string, PreparedTable>;
  /** The next value of each table that has AUTO_INCREMENT, and of each sequence. */
  readonly counters: ReadonlyMap<string, string>;
}

const MOST_RANGES = 100;
const ROWS_IN_RANGE = 500;

export async function charsetOf(session: Session, database: string): Promise<string> {
  const [[charset, collation] = []] = await session.query(`select default_character_set_name, default_collation_name
    from information_schema.schemata where schema_name = ${literal(database)}`);
  return charset ? `character set ${charset} collate ${collation}` : '';
}

export async function sumsOf(
  session: Session,
  table: string,
  { checksum, ranges }: Omit<PreparedTable, 'sums'>,
): Promise<string[]> {
  const selects = ranges.map(
    (range, index) => `select ${index}, count(*), sum(${checksum}) from ${table} where ${range}`,
  );
  const rows = await session.query(selects.join(' union all '));
  return rows.sort((a, b) => Number(a[0]) - Number(b[0])).map((row) => row.join());
}

/** For some seconds after a table is filled, the server takes it for empty, and would read all of it for each range. */
export async function analyze(
  session: Session,
  table: string,
  { ranges }: Pick<PreparedTable, 'ranges'>,
): Promise<void> {
  if (ranges.length > 1) await session.query(`analyze local table ${table}`);
}

/** Of these tables, those that have a row. */
export async function filledAmong(session: Session, database: string, names: readonly string[]): Promise<string[]> {
  const found = await session.queryAll(names.map((name) => `select 1 from ${database}.${quoted(name)} limit 1`));
  return names.filter((_, index) => found[index]!.length > 0);
}

/** The last range starts past the last prepared row, since that is where most new rows go. */
async function rangesOf(session: Session, table: string, [key, type, charset]: Row): Promise<string[]> {
  const [[count] = []] = await session.query(`select count(*) from ${table}`);
  if (!key || Number(count) <= FEW_ROWS || !/int$|char$|binary$|^uuid$/.test(type!)) return ['true'];
  const column = quoted(key);
  const step = Math.max(ROWS_IN_RANGE, Math.ceil(Number(count) / MOST_RANGES));
  const written = type!.endsWith('int')
    ? column
    : `concat('${charset ? `_${charset} ` : ''}x\\'', hex(${column}), '\\'')`;
  const rows = await session.query(`select ${type === 'uuid' ? `quote(${column})` : written}
    from (select ${column}, row_number() over (order by ${column}) as \`nestbox place\` from ${table}) numbered
    where \`nestbox place\` % ${step} = 0 or \`nestbox place\` = ${count} order by \`nestbox place\``);
  const ends = [...new Set(rows.map(([end]) => end!))];
  const between = ends.slice(1).map((end, index) => `${column} > ${ends[index]} and ${column} <= ${end}`);
  return [`${column} <= ${ends[0]}`, ...between, `${column} > ${ends.at(-1)}`];
}

async function readTable(session: Session, database: string, name: string): Promise<PreparedTable> {
  const where = `where table_schema = ${literal(database)} and table_name = ${literal(name)}`;
  const [all = [], [[key] = []] = []] = await session.queryAll([
    `select column_name, data_type, character_set_name, generation_expression from information_schema.columns ${where} order by ordinal_position`,
    `select column_name from information_schema.statistics ${where} and index_name = 'PRIMARY' and seq_in_index = 1`,
  ]);
  const written = all.filter(([, , , generation]) => !generation);
  // A FLOAT is shown with fewer digits than it has.
  const parts = written.map(([it, type]) => `ifnull(crc32(${quoted(it!)}${type === 'float' ? ' + 0e0' : ''}), '')`);
  const table = {
    columns: written.map(([it]) => quoted(it!)).join(),
    width: all.length,
    // The sum of a checksum of checksums also changes when two rows swap their values.
    checksum: `crc32(concat_ws(',', ${parts.join()}))`,
    ranges: await rangesOf(session, `${database}.${quoted(name)}`, all.find(([it]) => it === key) ?? []),
  };
  await analyze(session, `${database}.${quoted(name)}`, table);
  return { ...table, sums: await sumsOf(session, `${database}.${quoted(name)}`, table) };
}

export async function readPrepared(session: Session, template: string): Promise<Prepared> {
  const definitions = await definitionsIn(session, template);
  const namesOf = (type: string): string[] => definitions.filter((it) => it.type === type).map((it) => it.name);
  const versioned = definitions.find((it) => it.type === 'TABLE' && /^\).* WITH SYSTEM VERSIONING/m.test(it.statement));
  if (versioned)
    throw new Refusal(`a reset cannot bring back the history of ${versioned.name}.`, 'do not version it in tests.');
  const tables = new Map<string, PreparedTable>();
  for (const name of await filledAmong(session, template, namesOf('TABLE')))
    tables.set(name, await readTable(session, template, name));
  const counters = (await session.query(`select table_name, auto_increment from information_schema.tables
    where table_schema = ${literal(template)} and auto_increment is not null`)) as [string, string][];
  for (const name of namesOf('SEQUENCE')) {
    // The server has drawn values in advance, and only the next tells where it is.
    const [[next] = []] = await session.query(`select nextval(${quoted(name)})`);
    await session.query(`alter sequence ${quoted(name)} restart with ${next}`);
    counters.push([name, next!]);
  }
  return { template, charset: await charsetOf(session, template), definitions, tables, counters: new Map(counters) };
}
