// For an application that makes or alters its own tables: the prepared rows, in the schema that it has now.
import { tableIsGone } from '../server';
import type { Connection } from './driver';

export interface Definition {
  readonly type: string;
  readonly name: string;
  readonly sql: string;
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** It leaves out what SQLite makes by itself, as for a virtual table. */
export function schemaOf(db: Connection, file = 'main'): Promise<Definition[]> {
  return db.all(`select type, name, sql from ${file}.sqlite_master where sql is not null and name not glob 'sqlite_*'
    and name not in (select name from pragma_table_list where type = 'shadow' and schema = '${file}') order by rowid`);
}

async function columnsOf(db: Connection, file: string, table: string): Promise<string[]> {
  const rows = await db.all<{ name: string }>(`select name from pragma_table_info(${literal(table)}, '${file}')`);
  return rows.map(({ name }) => quoted(name));
}

/** Fills an empty database. The triggers come after the rows, so that none is set off. */
export async function rebuild(db: Connection, schema: readonly Definition[], template: string): Promise<void> {
  await db.run(`pragma foreign_keys = off; pragma synchronous = off; attach ${literal(template)} as prepared; begin`);
  for (const { sql } of schema.filter((it) => it.type === 'table')) await db.run(sql);
  for (const { name } of (await schemaOf(db, 'prepared')).filter((it) => it.type === 'table')) {
    const from = `prepared.${quoted(name)}`;
    if ((await db.all(`select 1 from ${from} limit 1`)).length === 0) continue;
    const [now, before] = [await columnsOf(db, 'main', name), await columnsOf(db, 'prepared', name)];
    if (now.length === 0) throw tableIsGone(name);
    const columns = now.filter((it) => before.includes(it)).join();
    await db.run(`insert into main.${quoted(name)} (${columns}) select ${columns} from ${from}`);
  }
  const counters = await Promise.all(['main', 'prepared'].map((file) => columnsOf(db, file, 'sqlite_sequence')));
  if (counters.every((it) => it.length > 0))
    await db.run(
      'delete from main.sqlite_sequence; insert into main.sqlite_sequence select * from prepared.sqlite_sequence',
    );
  for (const { sql } of schema.filter((it) => it.type !== 'table')) await db.run(sql);
  await db.run('commit; detach prepared');
}
