// Stands for the file of @nestjs/testing that some suites take this class from.
// eslint-disable-next-line @typescript-eslint/no-restricted-imports -- only a spec that names this entry loads it
import { ConsoleLogger } from '@nestjs/common';

/** Nest's console logger, printing errors only. */
export class TestingLogger extends ConsoleLogger {
  constructor() {
    super('Testing');
  }

  override log(..._args: unknown[]): void {}
  override warn(..._args: unknown[]): void {}
  override debug(..._args: unknown[]): void {}
  override verbose(..._args: unknown[]): void {}
}
