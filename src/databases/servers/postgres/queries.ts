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
  /** Whether this user has, or can take, the rights to write it afresh. */
  readonly isWritable: boolean;
  /** The rights that a reset needs and the owner has given up, as for a table that is append only. */
  readonly revoked: string;
}

/** Parts of statements on one table, `t`. They take each row as `"nestbox fields"`, a JSON list of texts. */
export interface Columns {
  readonly read: string;
  /** It ends where the list of rows belongs. */
  readonly insert: string;
  readonly assign: string;
  /** Where the primary key is in a row, if the table has one. */
  readonly keyPlaces: number[] | null;
  readonly readKey: string;
  readonly hasKey: string;
}

export interface SequenceState {
  readonly name: string;
  readonly value: string | null;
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

const IS_OWNED = "pg_has_role(relowner, 'usage')";
const IS_READABLE = `has_table_privilege(c.oid, 'select') and (${IS_OWNED} or not row_security_active(c.oid))`;

export const TABLES = `select oid, ${rootOf('oid')} as root, ${NAME} as name, relkind as kind,
    pg_relation_size(oid) > 0 as "hasPages", relispopulated as "isFilled", row_security_active(oid) as "isFiltered",
    ${IS_OWNED} or has_table_privilege(oid, 'insert') and has_table_privilege(oid, 'delete') as "isWritable",
    (select string_agg(it, ',') from unnest(array['insert', 'update', 'delete', 'truncate']) it
      where ${IS_OWNED} and not has_table_privilege(oid, it)) as revoked
  from pg_class c where relkind in ('r', 'p', 'm') and ${IS_USERS} and ${IS_READABLE} order by oid`;

/** The tables and sequences in which this user could not even see a change. Those of extensions are left out. */
export const HIDDEN = `select string_agg(${NAME}, ', ') as value from pg_class c
  where c.oid >= 16384 and relpersistence <> 't' and relkind in ('r', 'm', 'S')
    and not (has_schema_privilege(relnamespace, 'usage') and case relkind when 'S' then has_sequence_privilege(oid, 'select, usage') else ${IS_READABLE} end)
    and not exists (select from pg_depend where objid in (c.oid, relnamespace) and deptype = 'e')`;

/** Generated columns follow by themselves. */
export const COLUMNS = `select format('array[%s]::text[]', string_agg(as_text, ',')) as read,
    format('insert into %s %s select %s', (select ${NAME} from pg_class where oid = $1),
      '(' || string_agg(quote_ident(attname), ',') || ') overriding system value', string_agg(field, ',')) as insert,
    string_agg(format('%I = %s', attname, field), ',') filter (where attidentity <> 'a') as assign,
    case when count(*) filter (where is_key) = max(key_size) then array_agg(place) filter (where is_key) end as "keyPlaces",
    format('array[%s]::text[]', string_agg(as_text, ',') filter (where is_key)) as "readKey",
    string_agg(format('t.%I = %s', attname, field), ' and ') filter (where is_key) as "hasKey"
  from (select attname, attidentity, format_type(atttypid, atttypmod) as type, format('%I::text', attname) as as_text,
      (row_number() over (order by attnum))::int - 1 as place, attnum = any(conkey) as is_key, cardinality(conkey) as key_size
    from pg_attribute left join pg_constraint on conrelid = attrelid and contype = 'p'
    where attrelid = $1 and attnum > 0 and not attisdropped and attgenerated = '' order by attnum) a,
    format('("nestbox fields" ->> %s)::%s', place, type) field`;

const CAN_SET = "has_sequence_privilege(seqrelid, 'update') and has_sequence_privilege(seqrelid, 'select')";
const FROM_SEQUENCES = `from pg_sequence join pg_class c on c.oid = seqrelid where ${IS_USERS}`;

export const SEQUENCES = `select c.oid, ${NAME} as name, seqstart, seqcache ${FROM_SEQUENCES} and ${CAN_SET}`;

export const OTHERS_SEQUENCES = `select ${NAME} as name, pg_sequence_last_value(c.oid)::text as value
  ${FROM_SEQUENCES} and not (${CAN_SET}) and has_sequence_privilege(seqrelid, 'select, usage')`;

/** One that `prepare` did not make goes back to its start. Gives those whose values sessions draw in advance. */
export const SET_SEQUENCES = `select count(setval(oid, coalesce(($1::jsonb -> name ->> 0)::bigint, seqstart),
    coalesce(($1::jsonb -> name ->> 1)::boolean, false))), array_agg(name) filter (where seqcache > 1) as caching
  from (${SEQUENCES}) s`;

export const DEPENDENTS = `with recursive keys as materialized (
    select ${rootOf('conrelid')} as child, ${rootOf('confrelid')} as parent from pg_constraint where contype = 'f'),
  reached (root) as (select unnest($1::oid[]) union select child from keys join reached on parent = root)
  select root from reached`;

/**
 * What must not act during a reset of the tables $1. That is their triggers and rules, and those that fire for each
 * statement on the tables $3, which a cascade reaches even with no row. It is also the constraints that the prepared rows
 * of the tables $2 need not meet, and the ban on deleting from a published table that has no key.
 */
export const GUARDS = `select format('alter table only %s disable %s %I', owner::regclass, kind, name) as suspend,
    format('alter table only %s enable %s %s %I', owner::regclass,
      case mode when 'A' then 'always' when 'R' then 'replica' end, kind, name) as resume
  from (select tgrelid, 'trigger', tgname, tgenabled, tgtype & 1 = 0 from pg_trigger where not tgisinternal
    union all select ev_class, 'rule', rulename, ev_enabled, ev_type <> '1' from pg_rewrite) guards (owner, kind, name, mode, per_statement)
  where (owner = any($1) or owner = any($3) and per_statement) and mode <> 'D'
  union all select format('drop trigger %I on %s', tgname, tgrelid::regclass),
    pg_get_triggerdef(t.oid) || case tgenabled when 'O' then '' else format('; alter table %s enable %s trigger %I',
      tgrelid::regclass, case tgenabled when 'A' then 'always' else 'replica' end, tgname) end
  from pg_trigger t where current_setting('server_version_num')::int < 150000 and not tgisinternal and tgenabled <> 'D'
    -- Before release 15, a partition's copy of a trigger belongs to the system, and goes only with its original.
    and tgtype & 1 = 1 and tgrelid in (select relid from unnest($1::oid[]) part, pg_partition_ancestors(part) where relid <> part)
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
