import { within } from '../../host/within';
import { NestboxError } from '../../errors/errors';
import { messageOf } from '../../errors/names';
import { hasFields, isThenable } from '../../host/predicates';

/** Says what is ready to run outside this process, as the jobs of a queue are. */
export interface Backlog {
  readonly name: string;
  /** @returns What it holds, or `undefined` if that is nothing. */
  pending(): Promise<string | undefined>;
}

/** Work can be on its way from one handler to the next while none is running, but not for two rounds in a row. */
const QUIET_ROUNDS = 2;

/** The handlers that libraries have started for one module, and what they threw. */
export class BackgroundWork {
  readonly backlogs: Backlog[] = [];
  readonly #running = new Set<{ readonly name: string }>();
  readonly #failures: { readonly name: string; readonly error: unknown }[] = [];
  /** An error passes through each handler that waits for the one that threw it. */
  readonly #unreported = new Set<unknown>();
  #starts = 0;

  /** Runs `work`, and ends as it does. */
  run(name: string, work: () => unknown, isFailure: (error: unknown) => boolean = () => true): unknown {
    const entry = { name };
    const end = (value: unknown): unknown => {
      this.#running.delete(entry);
      return value;
    };
    const fail = (error: unknown): never => {
      if (isFailure(error)) this.fail(name, error);
      throw end(error);
    };
    this.#starts++;
    this.#running.add(entry);
    try {
      const result = work();
      return isThenable(result) ? Promise.resolve(result).then(end, fail) : end(result);
    } catch (error) {
      return fail(error);
    }
  }

  fail(name: string, error: unknown): void {
    if (this.#unreported.has(error)) return;
    if (hasFields(error)) this.#unreported.add(error);
    this.#failures.push({ name, error });
  }

  async settle(ms: number): Promise<void> {
    const wait = { isOver: false, backlogs: new Map<Backlog, string>() };
    const late = (): string[] => [...new Set([...this.#running].map(({ name }) => name)), ...wait.backlogs.values()];
    const left = await within<string[] | undefined>(ms, this.#quiet(wait), late);
    wait.isOver = true;

    const failures = this.#failures.splice(0);
    this.#unreported.clear();
    const thrown = failures.map(({ name, error }) => `\n  ${name}: ${messageOf(error).replaceAll('\n', '\n    ')}`);
    const threw = thrown.length > 0 ? `Background work threw:${thrown.join('')}` : '';
    const errors = failures.map(({ error }) => error);
    const details = errors.length === 0 ? {} : { cause: errors.length === 1 ? errors[0] : new AggregateError(errors) };
    if (left) {
      const lines = [
        `Background work has not ended after ${ms} ms. Still running:`,
        ...(left.length > 0 ? left : ['handlers that keep starting']).map((it) => `  ${it}`),
        threw,
        'Fix: pass a longer `timeout`, or give that work what it waits for. Under fake timers, advance them first.',
      ];
      throw new NestboxError('SETTLE_TIMEOUT', lines.filter(Boolean).join('\n'), details);
    }
    if (threw) throw new NestboxError('BACKGROUND_FAILED', threw, details);
  }

  async #quiet(wait: { isOver: boolean; backlogs: Map<Backlog, string> }): Promise<undefined> {
    // Fake timers leave the scheduler alone. Its timer fires after those that are due.
    const { scheduler } = process.getBuiltinModule('node:timers/promises');
    let quietRounds = 0;
    while (quietRounds < QUIET_ROUNDS && !wait.isOver) {
      const starts = this.#starts;
      const wasIdle = this.#running.size === 0;
      await scheduler.wait(1);
      for (const backlog of wasIdle ? this.backlogs : []) {
        if (!wait.backlogs.has(backlog)) wait.backlogs.set(backlog, `${backlog.name}, whose server has not answered`);
        const pending = await backlog.pending();
        if (pending) wait.backlogs.set(backlog, `${backlog.name}, which has ${pending}`);
        else wait.backlogs.delete(backlog);
      }
      const isQuiet = wasIdle && starts === this.#starts && wait.backlogs.size === 0;
      quietRounds = isQuiet ? quietRounds + 1 : 0;
    }
    return undefined;
  }
}
