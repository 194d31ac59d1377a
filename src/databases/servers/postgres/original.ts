// What a database has that a new one does not get from its template: its encoding, collation, settings and rights.
import { Refusal } from '../../../errors/refusal';
import { NO_RIGHT } from './queries';
import type { Query } from './session';

/** The clauses of CREATE DATABASE that give the locale of $1. Their columns differ from release to release. */
const LOCALE = `select format('encoding %L lc_collate %L lc_ctype %L', pg_encoding_to_char(encoding), datcollate, datctype)
    || case fields ->> 'datlocprovider'
      when 'i' then format(' locale_provider icu icu_locale %L', coalesce(fields ->> 'datlocale', fields ->> 'daticulocale'))
        || coalesce(' icu_rules ' || quote_literal(fields ->> 'daticurules'), '')
      when 'b' then format(' locale_provider builtin builtin_locale %L', fields ->> 'datlocale')
      when 'c' then ' locale_provider libc' else '' end as clauses
  from pg_database d, to_jsonb(d) fields where datname = $1`;

/** What ALTER DATABASE has set on $1, for the roles that this user can be, as statements for $2. */
const SETTINGS = `select name, format('set local search_path = default; select set_config(%L, %L, true); alter %s %I set %s from current',
    name, substr(setting, strpos(setting, '=') + 1),
    case setrole when 0 then 'database' else format('role %s in database', setrole::regrole) end, $2::text, name) as statement
  from pg_db_role_setting join pg_database d on d.oid = setdatabase, unnest(setconfig) setting, split_part(setting, '=', 1) name
  where datname = $1 and case setrole when 0 then true else pg_has_role(setrole, 'member') end order by setrole, name`;

const RIGHTS = `select format('revoke all on database %I from public;', $2::text) || string_agg(
    format('grant %s on database %I to %s %s', privilege_type, $2::text,
      case grantee when 0 then 'public' else grantee::regrole::text end, case when is_grantable then 'with grant option' end), ';')
    as statement
  from pg_database, aclexplode(datacl) where datname = $1 having count(*) > 0`;

/** These change what the server logs or counts, and no result. */
const OF_NO_CONSEQUENCE = /^(log_|track_|pgaudit\.|auto_explain\.|pg_stat_statements\.)/;

export function settingsOf(query: Query, from: string, to: string): Promise<{ name: string; statement: string }[]> {
  return query(SETTINGS, [from, to]);
}

/** The end of a CREATE DATABASE. Only `template0` takes another locale, and it lacks what was added to the usual one. */
export async function clausesLike(query: Query, name: string): Promise<string> {
  const [wanted] = await query<{ clauses: string }>(LOCALE, [name]);
  const [usual] = await query<{ clauses: string }>(LOCALE, ['template1']);
  return wanted && wanted.clauses !== usual?.clauses ? `template template0 ${wanted.clauses}` : '';
}

export async function copySettings(query: Query, from: string, to: string): Promise<void> {
  for (const { name, statement } of await settingsOf(query, from, to)) {
    await query(statement).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== NO_RIGHT) throw error;
      if (OF_NO_CONSEQUENCE.test(name)) return;
      throw new Refusal(
        `a copy cannot get the setting ${name} of your database: ${error.message}`,
        `have an administrator run GRANT SET ON PARAMETER ${name} TO the user, or connect as a superuser.`,
      );
    });
  }
}

export async function copyRights(query: Query, from: string, to: string): Promise<void> {
  for (const { statement } of await query<{ statement: string }>(RIGHTS, [from, to])) await query(statement);
}
