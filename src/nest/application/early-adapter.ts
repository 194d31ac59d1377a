import { ignore } from '../../host/ignore';
import { type Warning, explained } from '../../errors/errors';
import type { Fields } from '../../host/predicates';
import type { Type } from '../../metadata/types';
import type { Handover } from '../handover/handover';
import { type Adapter, type PlatformName, adapterClass, loadAdapterClass } from '../invoke/platforms';
import { nestTokenName } from '../installed/nest-token-name';

/**
 * The adapter that `HttpAdapterHost` has before there is an application, as it has in production. It is made when it is
 * first read, so a module that never reads it gets its application as `@nestjs/testing` would give it.
 */
export class EarlyAdapter {
  #adapter: Adapter | undefined;
  /** `false` if only hooks read the adapter. They run again on the application's own, after its body parsers. */
  #isForApplication = false;
  #isTaken = false;

  private constructor(
    private readonly handover: Handover,
    private readonly platform: PlatformName,
    private readonly warn: (warning: Warning) => void,
  ) {}

  /** Call before anything is built. Does nothing unless something could read the adapter. */
  static async offer(
    handover: Handover,
    platform: PlatformName,
    warn: (warning: Warning) => void,
  ): Promise<EarlyAdapter | undefined> {
    const injected = [...handover.engine.plan.parts.extras.keys()].map(nestTokenName);
    if (!injected.includes('HttpAdapterHost')) return undefined;
    // A package that cannot be loaded is an error only once the adapter is read.
    await loadAdapterClass(platform, PURPOSE).catch(ignore);
    const early = new EarlyAdapter(handover, platform, warn);
    handover.mirror(PURPOSE).earlyAdapter = (): Adapter => early.#read();
    return early;
  }

  /**
   * The adapter for a new application, and whether providers have it already. Each later application gets a new one.
   */
  take(given: Fields | undefined): { adapter: Fields | undefined; isShared: boolean } {
    const wasTaken = this.#isTaken;
    this.#isTaken = true;
    if (!this.#isForApplication) return { adapter: given, isShared: false };
    const adapter = given ?? (wasTaken ? new (this.#type())() : this.#adapter);
    if (!wasTaken && adapter !== this.#adapter) {
      const reason = `A provider has read the ${this.platform} adapter from HttpAdapterHost, and the application is given another.`;
      const fix = 'call createNestApplication() without an adapter.';
      this.warn({ code: 'REPLACED_ADAPTER', ...explained(reason, fix) });
    }
    return { adapter, isShared: !wasTaken && adapter === this.#adapter };
  }

  #read(): Adapter {
    if (!this.#adapter) this.#isForApplication = !this.handover.engine.lifecycle.hasStarted;
    return (this.#adapter ??= new (this.#type())());
  }

  #type(): Type<Adapter> {
    return adapterClass(this.platform, PURPOSE);
  }
}

const PURPOSE = 'The option `platform`';
