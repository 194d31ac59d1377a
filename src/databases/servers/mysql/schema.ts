// The statements that would make a database's tables, views, routines, triggers and events again.
import { Refusal } from '../../../errors/refusal';
import { type Row, SETTINGS, type Session, literal, quoted } from './session';

/** In the order in which they can be made, each with the column of SHOW CREATE that has its statement. */
const TYPES = { SEQUENCE: 1, TABLE: 1, FUNCTION: 2, PROCEDURE: 2, VIEW: 1, TRIGGER: 2, EVENT: 3 };

export interface Definition {
  readonly type: keyof typeof TYPES;
  readonly name: string;
  /** It names no database, or has `OWN` for its own. */
  readonly statement: string;
  /** The settings that it was made under, and keeps. */
  readonly settings: string;
  /** That of a trigger. */
  readonly table: string | null;
}

const OWN = 'nestbox\0own';
const COUNTER = /^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/m;

function listing(database: string): string[] {
  const name = literal(database);
  return [
    `select case table_type when 'VIEW' then 'VIEW' when 'SEQUENCE' then 'SEQUENCE' else 'TABLE' end, table_name, null
      from information_schema.tables where table_schema = ${name} order by 2`,
    `select routine_type, routine_name, null from information_schema.routines where routine_schema = ${name} order by 1, 2`,
    `select 'TRIGGER', trigger_name, event_object_table from information_schema.triggers where trigger_schema = ${name}
      order by 3, event_manipulation, action_timing, action_order`,
    `select 'EVENT', event_name, null from information_schema.events where event_schema = ${name} order by 2`,
  ];
}

function settingsIn(type: Definition['type'], row: Row): string {
  if (type === 'TABLE' || type === 'SEQUENCE') return '';
  const collation = `collation_connection = ${literal(row[TYPES[type] + 2]!)}`;
  if (type === 'VIEW') return collation;
  return `${collation}, sql_mode = ${literal(row[1]!)}${type === 'EVENT' ? `, time_zone = ${literal(row[2]!)}` : ''}`;
}

/** @param only The one type to read. */
export async function definitionsIn(session: Session, database: string, only?: 'TRIGGER'): Promise<Definition[]> {
  const lists = listing(database).filter((it) => !only || it.startsWith(`select '${only}'`));
  const objects = (await session.queryAll(lists)).flat() as [Definition['type'], string, string | null][];
  const unknown = objects.find(([type]) => !(type in TYPES));
  if (unknown) throw new Refusal(`nestbox cannot copy the ${unknown[0]} ${unknown[1]}.`, 'leave it out in tests.');
  const shows = objects.map(([type, name]) => `show create ${type} ${quoted(name)}`);
  const [, ...results] = await session.queryAll([`use ${database}`, ...shows]);
  const order = Object.keys(TYPES);
  const definitions = objects.map(([type, name, table], index) => {
    const row = results[index]![0]!;
    const text = row[TYPES[type]];
    if (!text) throw new Refusal(`the user may not read the routine ${name}.`, 'let the user itself run `prepare`.');
    const statement = text.replaceAll(database, OWN).replace(COUNTER, '$1');
    return { type, name, table, statement, settings: settingsIn(type, row) };
  });
  return definitions.sort((a, b) => order.indexOf(a.type) - order.indexOf(b.type));
}

async function createOne(session: Session, database: string, { statement, settings }: Definition): Promise<void> {
  if (settings) await session.query(`set ${settings}`);
  try {
    await session.query(statement.replaceAll(OWN, database));
  } finally {
    if (settings) await session.query(SETTINGS);
  }
}

/** A view may use one that comes later, so those that fail are tried again for as long as another succeeds. */
export async function createAll(session: Session, database: string, all: readonly Definition[]): Promise<void> {
  await session.query(`use ${database}`);
  const failed: Definition[] = [];
  for (const definition of all) {
    await createOne(session, database, definition).catch((error: unknown) => {
      failed.push(definition);
      if (definition.type !== 'VIEW' || failed.length === all.length) throw error;
    });
  }
  if (failed.length > 0) await createAll(session, database, failed);
}
