// Mends single rows by their primary keys, where writing a table and all that refer to it afresh would take long.
import { getOrMake } from '../../../host/get-or-make';
import { FEW_ROWS } from '../server';
import type { PreparedTable } from './prepared';
import { type Query, valueOf } from './session';

type Row = (string | null)[];

export interface ChangedTable {
  readonly name: string;
  readonly prepared: PreparedTable | undefined;
  /** The condition for a row that a spec has inserted or updated. */
  readonly isNew: string;
  /** How many prepared rows have been updated or deleted. */
  readonly lost: number;
}

const rowsByKey = new WeakMap<PreparedTable, Map<string, Row>>();

function keyedRows(table: PreparedTable): Map<string, Row> {
  return getOrMake(rowsByKey, table, () => {
    const rows = JSON.parse(table.rows) as Row[];
    return new Map(rows.map((row) => [table.keyPlaces!.map((place) => row[place]).join('\0'), row]));
  });
}

async function keysWhere(query: Query, name: string, table: PreparedTable, condition: string): Promise<Set<string>> {
  const keys = await valueOf<Row[] | null>(
    query,
    `select json_agg(${table.readKey}) as value from only ${name} where ${condition}`,
  );
  return new Set(keys?.map((key) => key.join('\0')));
}

/** @returns `false`, with nothing done, if a table has no key or has lost too many rows. */
export async function mendRows(query: Query, tables: readonly ChangedTable[]): Promise<boolean> {
  if (tables.some(({ prepared, lost }) => lost > FEW_ROWS || (lost > 0 && !prepared?.keyPlaces))) return false;
  const [deletes, updates, inserts]: [string[], string[], string[]] = [[], [], []];
  const values: string[] = [];
  const listOf = (rows: readonly Row[]): string => {
    values.push(JSON.stringify(rows));
    return `jsonb_array_elements($${values.length}) as "nestbox rows" ("nestbox fields")`;
  };

  for (const { name, prepared, isNew, lost } of tables) {
    if (!prepared || lost === 0) {
      deletes.push(`delete from only ${name} where ${isNew}`);
      continue;
    }
    const rows = keyedRows(prepared);
    const updated = [...(await keysWhere(query, name, prepared, isNew))].flatMap((key) =>
      rows.has(key) ? [rows.get(key)!] : [],
    );
    const list = listOf(updated);
    deletes.push(
      `delete from only ${name} t where ${isNew} and not exists (select from ${list} where ${prepared.hasKey})`,
    );
    updates.push(`update only ${name} t set ${prepared.assign} from ${list} where ${prepared.hasKey}`);
    if (updated.length === lost) continue;
    const present = await keysWhere(query, name, prepared, 'true');
    const missing: Row[] = [];
    for (const [key, row] of rows) if (!present.has(key)) missing.push(row);
    inserts.push(`${prepared.insert} from ${listOf(missing)}`);
  }
  // Foreign keys are checked at the end of the statement, but unique ones at once. So the counts set the order.
  const steps = [...deletes, ...updates, ...inserts];
  const counts = steps.map((_, index) => `select count(*) from s${index}`).join(' union all ');
  await query(`with ${steps.map((it, index) => `s${index} as (${it} returning 1)`).join()} ${counts}`, values);
  return true;
}
