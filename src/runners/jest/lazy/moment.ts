import type { Fields } from '../../../metadata/predicates';

const TIMERS = ['Timeout', 'Interval', 'Immediate'].flatMap((kind) => [`set${kind}`, `clear${kind}`]);
const GLOBALS = [...TIMERS, 'Date', 'fetch', 'performance', 'queueMicrotask'];

type Field = readonly [owner: Fields, name: string, value: unknown];

/** The clock, the environment and the other globals that specs replace, as they were when a file was imported. */
export class Moment {
  readonly #fields: readonly Field[];
  readonly #env: Fields;
  readonly #variables: Fields;

  constructor(global: Fields) {
    const { Date, Math, process } = global as Record<'Date' | 'Math' | 'process', Fields>;
    const fieldsOf = (owner: Fields, names: string[]): Field[] => names.map((name) => [owner, name, owner[name]]);
    this.#fields = [
      ...fieldsOf(global, GLOBALS),
      ...fieldsOf(Date, ['now']),
      ...fieldsOf(Math, ['random']),
      ...fieldsOf(process, ['argv', 'cwd', 'env', 'hrtime', 'nextTick']),
    ];
    this.#env = process.env as Fields;
    this.#variables = { ...this.#env };
  }

  isNow(): boolean {
    return this.#changed().length === 0;
  }

  /** Runs `work` as at that moment. What has been changed since then is changed again afterwards. */
  revisit<T>(work: () => T): T {
    const changed = this.#changed();
    const later = changed.map(([owner, name]): Field => [owner, name, owner[name]]);
    changed.forEach(putField);
    try {
      return work();
    } finally {
      later.forEach(putField);
    }
  }

  /** The fields that have changed since, with the values that they had. */
  #changed(): Field[] {
    const [env, variables] = [this.#env, this.#variables];
    const changed = this.#fields.filter(([owner, name, value]) => owner[name] !== value);
    for (const name in variables) if (env[name] !== variables[name]) changed.push([env, name, variables[name]]);
    for (const name in env) if (!(name in variables)) changed.push([env, name, undefined]);
    return changed;
  }
}

function putField([owner, name, value]: Field): void {
  if (value === undefined) Reflect.deleteProperty(owner, name);
  else Reflect.set(owner, name, value);
}
