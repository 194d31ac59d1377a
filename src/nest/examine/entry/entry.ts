import type { FactoryCall } from '../../main/take-over';
import type { StandIns } from '../set-up/stand-ins';

/** A call of `NestFactory` by the real entry file, whose code after that call is the set-up. */
export interface Entry extends FactoryCall {
  /** One for all applications of the file, as it may read from one to set up the next. */
  readonly standIns: StandIns;
  /** Whether the file has been refused a connection, a program or a driver so far. */
  readonly wasRefused: () => boolean;
  /** Takes the place of each method that starts or closes the application. */
  reach(method: string): Promise<void>;
  /** For an error at which Nest ends the process. */
  abort(error: unknown): void;
}

/** An entry file has ended early, and has kept the error to itself. */
export class Unfinished extends Error {}
