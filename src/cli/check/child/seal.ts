// An entry file may migrate or seed a database before it calls NestFactory: itself, in a thread or with another program.
import { syncBuiltinESMExports } from 'node:module';
import { eventsIn, note } from '../../../host/fence/log';
import { refuseNativeDrivers } from '../../../host/process/native-drivers';
import { refuseProgramsAndDatagrams } from '../../../host/process/refuse-programs';
import { stopOtherCopies } from '../../../nest/examine/entry/other-copies';
import { shown } from '../../printable';

/** Refuses in this thread what the fence cannot follow. */
export function seal(log: string): void {
  const refusal = (attempt: string): Error => {
    note(log, { type: 'refusal', address: '', message: attempt });
    return Object.assign(new Error(`nestbox has refused to ${attempt}`), { code: 'ECONNREFUSED' });
  };
  refuseProgramsAndDatagrams(refusal);
  refuseNativeDrivers((driver) => refusal(`use the native driver ${driver}`));
  syncBuiltinESMExports();
  stopOtherCopies((file, isBundle) => {
    const reason = `${shown(file)} ${isBundle ? 'has a copy of Nest in it' : 'was starting'}`;
    const fix = 'install one copy of @nestjs/core, keep @nestjs/* out of a bundle, and start Nest in the main thread.';
    note(log, { type: 'breach', reason, fix });
    process.kill(process.pid, 'SIGKILL');
  });
}

/** What any thread has been refused so far, as in "connect to db:5432". */
export function attemptsIn(log: string): string[] {
  const refusals = eventsIn(log).filter((it) => it.type === 'refusal');
  return [...new Set(refusals.map(({ address, message }) => (address ? `connect to ${address}` : message)))];
}
