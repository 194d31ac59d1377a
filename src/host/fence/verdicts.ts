// What the rules say of an address and of a database, in words for the user.
import { type Address, covers, showAddress } from './address';
import { note } from './log';
import { COPY_NAME, EVERY_DATABASE, type GuardedServer, NOWHERE, type Rules } from './rules';

export function serversAt({ servers }: Rules, target: Address): GuardedServer[] {
  return servers.filter(({ addresses }) => addresses.some((it) => covers(it, target)));
}

export function isListed(rules: Rules, target: Address): boolean {
  const hasCopy = serversAt(rules, target).some(({ copy }) => copy !== undefined);
  return hasCopy || rules.allowed.some((it) => covers(it, target));
}

/** Looks to a client like the error of a server that is down. */
export function connectionError(target: Address, reason: string): Error {
  const place = 'path' in target ? { address: target.path } : { address: target.host, port: target.port };
  const error = new Error(
    `connect ECONNREFUSED ${showAddress(target)}: nestbox has refused this connection: ${reason}`,
  );
  return Object.assign(error, { code: 'ECONNREFUSED', syscall: 'connect', ...place });
}

function whyUnlisted(rules: Rules, target: Address): string {
  if ('host' in target && target.host.endsWith(NOWHERE)) {
    const variable = target.host.slice(0, -NOWHERE.length).toUpperCase();
    return (
      `${variable} holds the URL of a database, and the option \`databases\` does not list it.\n` +
      `Fix: give it an entry, or add it to the \`variables\` of one. To use the real one, add allowConnections: ['${variable}'].`
    );
  }
  const [original] = serversAt(rules, target);
  if (original)
    return `it is your own server for ${original.label}, and not the copy's.\nFix: ${fixFor(original.label)}`;
  return rules.advice.replaceAll('{address}', () => showAddress(target));
}

export function refusal(rules: Rules, target: Address): Error {
  const error = connectionError(target, whyUnlisted(rules, target));
  note(rules.log, { type: 'refusal', address: showAddress(target), message: error.message });
  return error;
}

/** Several entries may have their copies on one server. Some servers do not tell capitals from small letters. */
export function closerOf(servers: readonly GuardedServer[], database: string): GuardedServer | undefined {
  const name = database.toLowerCase();
  if (servers.some(({ copy }) => copy === name)) return undefined;
  if (name === EVERY_DATABASE || COPY_NAME.test(name)) return servers[0];
  return servers.find(({ closed }) => closed.some((it) => it === EVERY_DATABASE || it.toLowerCase() === name));
}

function fixFor(label: string): string {
  return (
    `list in databases.${label}.variables all that the application reads to connect. ` +
    'Take out a fixed name such as `dbName`, and let no .env file overrule the environment.'
  );
}

/** Notes an attempt that fails the spec file or the run, whatever becomes of the error. */
export function breach(rules: Rules, label: string, subject: string): Error {
  const reason = `${label}: nestbox has stopped an attempt to use ${subject}, which is not this test's copy.`;
  const fix = fixFor(label);
  note(rules.log, { type: 'breach', reason, fix });
  return Object.assign(new Error(`${reason}\nFix: ${fix}`), { code: 'ECONNREFUSED' });
}
