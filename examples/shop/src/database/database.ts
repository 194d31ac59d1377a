/** Narrows the rows of one table, a call at a time. */
export class Query<T> {
  constructor(private readonly rows: T[]) {}

  where(match: Partial<T>): Query<T> {
    const fields = Object.keys(match) as (keyof T)[];
    return new Query(this.rows.filter((row) => fields.every((field) => row[field] === match[field])));
  }

  limit(count: number): Query<T> {
    return new Query(this.rows.slice(0, count));
  }

  async all(): Promise<T[]> {
    return this.rows;
  }
}

/** Keeps its tables in memory, where a real one would hold a connection. */
export class Database {
  constructor(private tables: Record<string, object[]> = {}) {}

  from<T>(table: string): Query<T> {
    return new Query((this.tables[table] ?? []) as T[]);
  }

  async insert<T extends object>(table: string, fields: T): Promise<T & { id: number }> {
    const rows = this.tables[table] ?? [];
    const row = { id: rows.length + 1, ...fields };
    this.tables = { ...this.tables, [table]: [...rows, row] };
    return row;
  }

  /** What `work` inserts is kept only if it succeeds. */
  async transaction<T>(work: (database: Database) => Promise<T>): Promise<T> {
    const draft = new Database(this.tables);
    const result = await work(draft);
    this.tables = draft.tables;
    return result;
  }
}
