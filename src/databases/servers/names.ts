import { createHash, randomBytes } from 'node:crypto';

const today = (): number => Math.floor(Date.now() / 86_400_000);

/** A template of a checkout that is gone would stay for ever, so each is made anew after this many days. */
const MOST_DAYS = 30;

const OF_RUN = /^(nestbox_[0-9a-f]+)_\d+_/;
const LASTING = /^nestbox_([0-9a-f]+)_f([0-9a-f]{4})/;

/** The names of one run's databases. Each ends in a checksum, so no name that a person chose is taken for one. */
export class Names {
  /** Also what the run calls its connection, which shows that it is alive. */
  readonly run = `nestbox_${randomBytes(5).toString('hex')}`;
  /** What is dropped at the end. */
  readonly made = new Set<string>();
  #count = 0;

  /** @param slot Stands for one entry of one checkout, if its template is to outlast the run. */
  constructor(
    private readonly user: string,
    private readonly slot?: string,
  ) {}

  next(): string {
    return this.#make(`${this.run}_${this.#count++}`);
  }

  template(): string {
    if (!this.slot) return this.next();
    return this.#make(`nestbox_${this.slot}_f${today().toString(16)}${randomBytes(3).toString('hex')}`);
  }

  /** The run that has made this database, if it was one of this user's. */
  runOf(name: string): string | undefined {
    return this.#isSigned(name) ? OF_RUN.exec(name)?.[1] : undefined;
  }

  isTemplateOfSlot(name: string): boolean {
    return this.#isSigned(name) && this.slot !== undefined && LASTING.exec(name)?.[1] === this.slot;
  }

  /** @param grace The days for which a run that has taken it may still go on. */
  hasExpired(name: string, grace = 0): boolean {
    const day = LASTING.exec(name)?.[2];
    return this.#isSigned(name) && day !== undefined && today() - parseInt(day, 16) > MOST_DAYS + grace;
  }

  #make(stem: string): string {
    const name = this.#signed(stem);
    this.made.add(name);
    return name;
  }

  #isSigned(name: string): boolean {
    return name === this.#signed(name.replace(/_[^_]*$/, ''));
  }

  #signed(stem: string): string {
    return `${stem}_${createHash('sha256').update(`${this.user}/${stem}`).digest('hex').slice(0, 8)}`;
  }
}
