// Brings the rows of a MySQL database back from its template.
import { tableIsGone } from '../server';
import { type Prepared, type PreparedTable, analyze, filledAmong, sumsOf } from './prepared';
import { createAll, definitionsIn } from './schema';
import { type Session, literal, quoted } from './session';

/** The contents of one copy. */
export class Contents {
  constructor(
    private readonly session: Session,
    private readonly prepared: Prepared,
    private readonly name: string,
  ) {}

  /** Fills an empty database. The triggers come last, so that no row sets one off. */
  async build(): Promise<void> {
    const { session, prepared, name } = this;
    const isLate = ({ type }: { type: string }): boolean => type === 'TRIGGER' || type === 'EVENT';
    await createAll(
      session,
      name,
      prepared.definitions.filter((it) => !isLate(it)),
    );
    await session.queryAll([...prepared.tables].map(([table, it]) => this.#refill(table, it, 'true')));
    for (const [table, rows] of prepared.tables) await analyze(session, this.#own(table), rows);
    await this.#restoreCounters();
    await createAll(session, name, prepared.definitions.filter(isLate));
  }

  async restore(): Promise<void> {
    const { session, prepared, name } = this;
    const list = `select table_name from information_schema.tables
      where table_schema = '${name}' and table_type = 'BASE TABLE'`;
    const names = (await session.query(list)).map(([table]) => table!);
    const missing = [...prepared.tables.keys()].find((it) => !names.includes(it));
    if (missing) throw tableIsGone(missing);
    if (names.length > 0) {
      // This waits for each transaction that has written, which would otherwise commit into the copy after its reset.
      const locks = `lock tables ${names.map((it) => `${this.#own(it)} read`).join()}`;
      await session
        .queryAll(['set autocommit = 0', locks])
        .finally(() => session.queryAll(['unlock tables', 'set autocommit = 1']));
    }

    const work = new Map<string, string[]>();
    const unseeded = names.filter((it) => !prepared.tables.has(it));
    for (const table of await filledAmong(session, name, unseeded))
      work.set(table, [`delete from ${this.#own(table)}`]);
    // A table's time of last change cannot spare it this: on MariaDB a TRUNCATE leaves that as it was.
    for (const [table, rows] of prepared.tables) {
      const statements = await this.#mend(table, rows);
      if (statements.length > 0) work.set(table, statements);
    }
    if (work.size > 0) await this.#withoutTriggers(work);
    await this.#restoreCounters();
  }

  #own(table: string): string {
    return `${this.name}.${quoted(table)}`;
  }

  #refill(table: string, { columns }: PreparedTable, range: string): string {
    const from = `${this.prepared.template}.${quoted(table)}`;
    return `insert into ${this.#own(table)} (${columns}) select ${columns} from ${from} where ${range}`;
  }

  /** The statements that write the changed ranges afresh. All are emptied first, since a unique value may have moved. */
  async #mend(table: string, rows: PreparedTable): Promise<string[]> {
    const [[width] = []] = await this.session.query(`select count(*) from information_schema.columns
      where table_schema = '${this.name}' and table_name = ${literal(table)}`);
    const sums = Number(width) === rows.width ? await sumsOf(this.session, this.#own(table), rows) : [];
    const ranges = rows.ranges.filter((_, index) => sums[index] !== rows.sums[index]);
    return [
      ...ranges.map((range) => `delete from ${this.#own(table)} where ${range}`),
      ...ranges.map((range) => this.#refill(table, rows, range)),
    ];
  }

  /** MySQL cannot turn a trigger off, so those of the tables are dropped and made again. */
  async #withoutTriggers(work: ReadonlyMap<string, string[]>): Promise<void> {
    const { session, name } = this;
    const triggers = (await definitionsIn(session, name, 'TRIGGER')).filter(({ table }) => work.has(table!));
    let dropped = 0;
    try {
      for (; dropped < triggers.length; dropped++)
        await session.query(`drop trigger ${this.#own(triggers[dropped]!.name)}`);
      await session.queryAll(['begin', ...[...work.values()].flat(), 'commit']);
    } catch (error) {
      await session.query('rollback');
      throw error;
    } finally {
      if (dropped > 0) await createAll(session, name, triggers.slice(0, dropped));
    }
  }

  /** One that `prepare` did not make goes back to its start. */
  async #restoreCounters(): Promise<void> {
    const found = await this.session.query(`select table_name, table_type, auto_increment
      from information_schema.tables where table_schema = '${this.name}' and table_type <> 'VIEW'`);
    const statements = found.flatMap(([table, type, next]) => {
      const wanted = this.prepared.counters.get(table!);
      if (type === 'SEQUENCE') return `alter sequence ${this.#own(table!)} restart ${wanted ? `with ${wanted}` : ''}`;
      // MySQL tells no counter of a table that has never had a row.
      const isRight = (next ?? '1') === (wanted ?? '1');
      return isRight ? [] : `alter table ${this.#own(table!)} auto_increment = ${wanted ?? 1}`;
    });
    await this.session.queryAll(statements);
  }
}
