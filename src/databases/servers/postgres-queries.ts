// What a reset asks of PostgreSQL's catalogs.

export interface Table {
  readonly oid: number;
  /** The partitioned table that it is a part of, or else its own oid. */
  readonly root: number;
  /** Quoted, and with its schema. */
  readonly name: string;
  /** A table, a partitioned table or a materialized view. */
  readonly kind: 'r' | 'p' | 'm';
  /** Whether a row was ever written to it, also by a transaction that is still open. */
  readonly hasPages: boolean;
  readonly isFilled: boolean;
  /** Whether a policy hides rows even from its owner. */
  readonly isFiltered: boolean;
  /** The rights that a reset needs and the owner has given up, as for a table that is append only. */
  readonly revoked: string;
}

/** Statements that turn something off for the time of a reset, and on again. */
export interface Guard {
  readonly suspend: string;
  readonly resume: string;
}

/** The code of PostgreSQL's error. */
export const NO_RIGHT = '42501';

const NAME = `format('%s.%I', relnamespace::regnamespace, relname)`;
/** Lower oids belong to PostgreSQL itself. */
const IS_USERS = `c.oid >= 16384 and relpersistence <> 't' and has_schema_privilege(relnamespace, 'usage')`;
const rootOf = (oid: string): string => `coalesce(pg_partition_root(${oid})::oid, ${oid})`;

/** A superuser's reset would otherwise set off event triggers. */
export const SETTINGS = `set constraints all immediate; set local synchronous_commit = off; set local jit = off;
  select set_config('session_replication_role', 'replica', true) where current_setting('is_superuser') = 'on'`;

export const TRANSACTION = 'select pg_current_xact_id()::xid::text as value';

/** It leaves out those that this user cannot write to, such as an extension's. */
export const TABLES = `select oid, ${rootOf('oid')} as root, ${NAME} as name, relkind as kind,
    pg_relation_size(oid) > 0 as "hasPages", relispopulated as "isFilled", row_security_active(oid) as "isFiltered",
    concat_ws(',', case when not has_table_privilege(oid, 'delete') and pg_has_role(relowner, 'usage') then 'delete' end,
      case when not has_table_privilege(oid, 'truncate') and pg_has_role(relowner, 'usage') then 'truncate' end) as revoked
  from pg_class c where relkind in ('r', 'p', 'm') and ${IS_USERS} and has_table_privilege(oid, 'insert, update, delete')
  order by oid`;

/** How to read a table's rows as text, and how to write them back. Generated columns follow by themselves. */
export const COLUMNS = `select format('array[%s]::text[]', string_agg(format('%I::text', attname), ',')) as read,
    format('insert into %s %s select %s', (select ${NAME} from pg_class where oid = $1),
      '(' || string_agg(quote_ident(attname), ',') || ') overriding system value',
      string_agg(format('(fields ->> %s)::%s', place - 1, format_type(atttypid, atttypmod)), ',')) as insert
  from (select *, row_number() over (order by attnum) as place from pg_attribute
    where attrelid = $1 and attnum > 0 and not attisdropped and attgenerated = '') a`;

export const SEQUENCES = `select c.oid, ${NAME} as name, seqstart, seqcache from pg_sequence join pg_class c on c.oid = seqrelid
  where ${IS_USERS} and has_sequence_privilege(seqrelid, 'update')`;

/** One that `prepare` did not make goes back to its start. Gives those whose values sessions draw in advance. */
export const SET_SEQUENCES = `select count(setval(oid, coalesce(($1::jsonb -> name ->> 0)::bigint, seqstart),
    coalesce(($1::jsonb -> name ->> 1)::boolean, false))), array_agg(name) filter (where seqcache > 1) as caching
  from (${SEQUENCES}) s`;

export const DEPENDENTS = `with recursive keys as materialized (
    select ${rootOf('conrelid')} as child, ${rootOf('confrelid')} as parent from pg_constraint where contype = 'f'),
  reached (root) as (select unnest($1::oid[]) union select child from keys join reached on parent = root)
  select root from reached`;

/**
 * The triggers and rules of the tables $1, the constraints that the prepared rows of the tables $2 need not meet, and
 * the ban on deleting from a published table that has no key.
 */
export const GUARDS = `select format('alter table only %s disable %s %I', owner::regclass, kind, name) as suspend,
    format('alter table only %s enable %s %s %I', owner::regclass,
      case mode when 'A' then 'always' when 'R' then 'replica' end, kind, name) as resume
  from (select tgrelid, 'trigger', tgname, tgenabled from pg_trigger where not tgisinternal
    union all select ev_class, 'rule', rulename, ev_enabled from pg_rewrite) guards (owner, kind, name, mode)
  where owner = any($1) and mode <> 'D'
  union all select format('alter table %s drop constraint %I', conrelid::regclass, conname),
    format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
  from pg_constraint where conrelid = any($2) and not convalidated and coninhcount = 0
  union all select format('alter table only %s replica identity full', oid::regclass),
    format('alter table only %s replica identity %s', oid::regclass, case relreplident when 'd' then 'default' else 'nothing' end)
  from pg_class where oid = any($1) and relkind = 'r' and relreplident in ('d', 'n') and pg_has_role(relowner, 'usage')
    and exists (select from pg_publication) and pg_get_replica_identity_index(oid) is null`;

/** Gives a query. Any change of the schema writes or deletes a row of a catalog. That of large objects is closed. */
export const FINGERPRINT = `select format('select row(sum(xmin::text::bigint), count(*), (%s))::text as value from (%s) catalogs',
    $$select string_agg(md5(lo_get(oid)), '' order by oid) from pg_largeobject_metadata where pg_has_role(lomowner, 'usage')$$,
    string_agg(format('select xmin from pg_catalog.%I', relname), ' union all ') || ' union all select xmin from
      pg_db_role_setting where setdatabase = (select oid from pg_database where datname = current_database())') as value
  from pg_class where relnamespace = 'pg_catalog'::regnamespace and relkind = 'r' and not relisshared
    and relname not in ('pg_statistic', 'pg_statistic_ext_data') and has_table_privilege(oid, 'select')`;

/** Without the text of their queries, which may hold secrets. */
export const BLOCKERS = `select string_agg(format(E'\\n  Session %s is %s, and has locked %s.', pid, coalesce(state, 'open'), tables), '') as value
  from pg_stat_activity join (select pid, string_agg(distinct c.oid::regclass::text, ', ') as tables
    from pg_locks join pg_class c on c.oid = relation where relkind in ('r', 'p', 'm') and granted group by pid) l using (pid)
  where datname = current_database() and pid <> pg_backend_pid()`;
