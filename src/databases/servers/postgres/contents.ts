// Brings the rows of a PostgreSQL database back, in one transaction and with no right but that of the tables' owner.
// Each row has the id of the transaction that wrote it, so a reset sees which rows are new, and how many prepared ones
// are gone.
import { Refusal } from '../../../errors/refusal';
import { ignore } from '../../../host/ignore';
import { FEW_ROWS, blocked, tableIsGone } from '../server';
import type { Prepared } from './prepared';
import * as sql from './queries';
import type { Table } from './queries';
import { mendRows } from './rows';
import { type Query, valueOf } from './session';

/** Short waits come first, so that in a deadlock it is the reset that gives way. The last outlasts an autovacuum. */
const LOCK_WAITS_MS = [100, 300, 800, 1500];
const BLOCKED = ['55P03', '40P01'];

type Changed = Table & { readonly added: number; readonly lost: number };
type Alter = (statement: string, reverse?: string) => Promise<void>;

function lacksRight(cause: string): Refusal {
  return new Refusal(cause, 'make the user its owner, or a member of the role that owns it.');
}

/** Foreign keys are checked at the end of a statement, so within one their order, or a circle, does not matter. */
async function atOnce(query: Query, statements: readonly string[], values?: unknown[]): Promise<void> {
  if (statements.length === 0) return;
  await query(`with ${statements.map((it, index) => `s${index} as (${it})`).join()} select`, values);
}

/** These tables, and all that deleting their rows would reach: the other partitions, and those that refer to them. */
async function withDependents(query: Query, tables: readonly Table[], all: readonly Table[]): Promise<Table[]> {
  if (tables.length === 0) return [];
  const found = await query<{ root: number }>(sql.DEPENDENTS, [tables.map((it) => it.root)]);
  const roots = new Set(found.map((it) => it.root));
  return all.filter((it) => roots.has(it.root));
}

/** The contents of one copy. */
export class Contents {
  /** For each table, the resets whose rows it has. */
  #writers = new Map<string, string[]>();

  private constructor(
    private readonly prepared: Prepared,
    /** The fingerprint of the prepared schema, or `undefined` once the copy is known to differ from it. */
    private schema: string | undefined,
  ) {}

  static async of(query: Query, prepared: Prepared): Promise<Contents> {
    return new Contents(prepared, await valueOf(query, prepared.fingerprint));
  }

  /** @returns Whether the copy could be brought back in place. */
  async restoreAll(query: Query): Promise<boolean> {
    if (!(await this.#hasSameSchema(query))) return false;
    await this.restoreData(query);
    return this.schema !== undefined;
  }

  async restoreData(query: Query): Promise<void> {
    const waits = [...LOCK_WAITS_MS];
    const attempt = { mayMend: true, hasMended: false };
    while (waits.length > 0) {
      try {
        await query(`begin; set local lock_timeout = ${waits[0]}; ${sql.SETTINGS}`);
        return await this.#restore(query, attempt);
      } catch (error) {
        await query('rollback').catch(ignore);
        const { code, message } = error as NodeJS.ErrnoException;
        if (BLOCKED.includes(code!)) waits.shift();
        // Rows that have swapped a unique value, for one, cannot be mended one by one.
        else if (attempt.hasMended && attempt.mayMend) attempt.mayMend = false;
        else throw code === sql.NO_RIGHT ? lacksRight(message) : error;
      }
    }
    throw blocked((await valueOf<string | null>(query, sql.BLOCKERS)) ?? '');
  }

  async #hasSameSchema(query: Query): Promise<boolean> {
    return this.schema === (await valueOf(query, this.prepared.fingerprint));
  }

  async #restore(query: Query, attempt: { mayMend: boolean; hasMended: boolean }): Promise<void> {
    const { prepared } = this;
    const all = await query<Table>(sql.TABLES);
    const names = new Set(all.map((it) => it.name));
    const missing = [...prepared.tables.keys()].find((name) => !names.has(name));
    if (missing) throw tableIsGone(missing);
    const used = all.filter((it) => it.kind !== 'p' && (it.hasPages || prepared.tables.has(it.name)));

    const undo: string[] = [];
    let keepsSchema: boolean | undefined;
    const alter: Alter = async (statement, reverse = '') => {
      keepsSchema ??= await this.#hasSameSchema(query);
      await query(statement);
      undo.unshift(reverse);
    };
    for (const { name, revoked } of all.filter((it) => it.revoked))
      await alter(`grant ${revoked} on ${name} to current_user`, `revoke ${revoked} on ${name} from current_user`);
    const locked = used.filter((it) => it.kind === 'r' && it.isWritable).map((it) => `only ${it.name}`);
    if (locked.length > 0) await query(`lock ${locked.join()} in exclusive mode`);
    for (const { name } of used.filter((it) => it.isFiltered))
      await alter(`alter table ${name} no force row level security`, `alter table ${name} force row level security`);

    const changed = await this.#findChanged(query, used, this.#writers);
    await this.#checkRights(query, changed);
    const tables = changed.filter((it) => it.kind === 'r');
    const writers = tables.length > 0 ? await this.#restoreTables(query, tables, all, alter, attempt) : this.#writers;
    await this.#restoreSequences(query, alter);
    const views = changed.filter((it) => it.kind === 'm');
    for (const { name } of views)
      await query(`refresh materialized view ${name} with ${prepared.unfilled.includes(name) ? 'no' : ''} data`);
    if (undo.length > 0) await query(undo.join(';'));

    const schema = keepsSchema ? await valueOf<string>(query, prepared.fingerprint) : this.schema;
    await query('commit');
    // A view can only be computed again, and `prepare` may have left it out of date.
    this.schema = keepsSchema === false || views.length > 0 ? undefined : schema;
    this.#writers = writers;
  }

  /** What a reset cannot undo, or cannot see, it does not pass over. */
  async #checkRights(query: Query, changed: readonly Changed[]): Promise<void> {
    const hidden = await valueOf<string | null>(query, sql.HIDDEN);
    if (hidden) throw lacksRight(`the user may not read ${hidden}, so a reset cannot tell whether that has changed.`);
    const before = this.prepared.othersSequences;
    const sequences = before.length > 0 ? await query<sql.SequenceState>(sql.OTHERS_SEQUENCES) : [];
    const moved = sequences.filter(({ name, value }) => before.some((it) => it.name === name && it.value !== value));
    const [stuck] = [...changed.filter((it) => !it.isWritable), ...moved];
    if (stuck) throw lacksRight(`${stuck.name} has changed, and the user may not write to it.`);
  }

  /** @returns What `#writers` is to be once the transaction has committed. */
  async #restoreTables(
    query: Query,
    changed: readonly Changed[],
    all: readonly Table[],
    alter: Alter,
    attempt: { mayMend: boolean; hasMended: boolean },
  ): Promise<Map<string, string[]>> {
    const { tables } = this.prepared;
    const countOf = ({ name }: Table): number => tables.get(name)?.count ?? 0;
    // DELETE checks foreign keys row by row. Beyond a few rows, TRUNCATE is faster.
    const hasGrown = changed.some((it) => it.added > FEW_ROWS);
    const whole = await withDependents(query, hasGrown ? changed : changed.filter((it) => it.lost > 0), all);
    const isLarge = whole.reduce((sum, it) => sum + countOf(it), 0) > FEW_ROWS;
    const mends = isLarge && !hasGrown && attempt.mayMend;
    const rewritten = mends ? [] : whole;
    const touched = [...new Set([...rewritten.map((it) => it.oid), ...changed.map((it) => it.oid)])];
    const refilled = (mends ? changed.filter((it) => it.lost > 0) : rewritten).map((it) => it.oid);
    const reached = (await withDependents(query, changed, all)).map((it) => it.oid);
    const guards = await query<sql.Guard>(sql.GUARDS, [touched, refilled, reached]);
    for (const { suspend, resume } of guards) await alter(suspend, resume);

    const writers = new Map(this.#writers);
    const transaction = await valueOf<string>(query, sql.TRANSACTION);
    if (mends) {
      attempt.hasMended = true;
      const work = changed.map(({ name, lost }) => ({
        name,
        lost,
        prepared: tables.get(name),
        isNew: this.#isNew(name, writers),
      }));
      if (!(await mendRows(query, work))) throw new Error('A table has no key, or has lost too many rows.');
      for (const { name } of changed.filter((it) => it.lost > 0))
        writers.set(name, [...(writers.get(name) ?? []), transaction]);
      // Only a change of a row that others refer to can set off a cascade.
      const others = all.filter((it) => it.kind === 'r' && reached.includes(it.oid) && tables.has(it.name));
      const left = reached.length > 1 ? await this.#findChanged(query, others, writers) : [];
      if (left.length > 0) throw new Error('A cascade has changed other rows.');
      return writers;
    }

    const truncates = hasGrown || isLarge;
    if (truncates) await alter(`truncate ${rewritten.map((it) => (it.kind === 'r' ? 'only ' : '') + it.name).join()}`);
    const emptied = truncates ? [] : rewritten.filter((it) => it.hasPages);
    const trimmed = changed.filter((it) => !rewritten.some(({ oid }) => oid === it.oid));
    await atOnce(query, [
      ...emptied.map(({ name }) => `delete from only ${name}`),
      ...trimmed.map(({ name }) => `delete from only ${name} where ${this.#isNew(name, writers)}`),
    ]);
    const seeded = rewritten.flatMap(({ name }) => tables.get(name) ?? []);
    const inserts = seeded.map((it, index) => `${it.insert} from jsonb_array_elements($${index + 1}) "nestbox fields"`);
    await atOnce(
      query,
      inserts,
      seeded.map(({ rows }) => rows),
    );
    for (const { name } of rewritten) writers.set(name, [transaction]);
    return writers;
  }

  async #restoreSequences(query: Query, alter: Alter): Promise<void> {
    const values = [this.prepared.sequences];
    const [{ caching } = {}] = await query<{ caching?: string[] }>(sql.SET_SEQUENCES, values);
    if (!caching) return;
    // Sessions keep the values that they have drawn in advance, unless the sequence is restarted.
    await alter(caching.map((name) => `alter sequence ${name} restart`).join(';'));
    await query(sql.SET_SEQUENCES, values);
  }

  /** The condition for a row that a spec has inserted or updated. */
  #isNew(table: string, writers: ReadonlyMap<string, string[]>): string {
    if (!this.prepared.tables.has(table)) return 'true';
    const isRestored = `xmin = any('{${writers.get(table)?.join() ?? ''}}'::xid[])`;
    return `age(xmin) <= (select age('${this.prepared.horizon}'::xid)) and not ${isRestored}`;
  }

  async #findChanged(
    query: Query,
    tables: readonly Table[],
    writers: ReadonlyMap<string, string[]>,
  ): Promise<Changed[]> {
    const counts = tables.map(({ name, isFilled }, index) =>
      isFilled
        ? `select ${index} as index, count(*)::int as rows, count(*) filter (where ${this.#isNew(name, writers)})::int as added
           from only ${name}`
        : `select ${index} as index, 0 as rows, 0 as added`,
    );
    if (counts.length === 0) return [];
    const found = await query<{ index: number; rows: number; added: number }>(counts.join(' union all '));
    return found.flatMap(({ index, rows, added }) => {
      const table = tables[index]!;
      const lost = (this.prepared.tables.get(table.name)?.count ?? 0) - (rows - added);
      return lost !== 0 || added > 0 ? { ...table, added, lost } : [];
    });
  }
}
