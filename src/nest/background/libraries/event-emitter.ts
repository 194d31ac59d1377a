import { nameOf } from '../../../errors/names';
import { type Methods, wrap } from '../../../host/patching';
import { type Fields, classOf } from '../../../host/predicates';
import { type Adapter, standIn } from './library';

export const eventLoader: Adapter = {
  needs: 'wrapFunctionInTryCatchBlocks',
  track(loader, { activity }) {
    wrap(loader, this.needs, (call, [instance, key, args, options]) => {
      const isSwallowed = ((options as Fields | undefined)?.suppressErrors ?? true) !== false;
      return call(standIn(activity, instance, key, isSwallowed), key, args, options);
    });
    // A request-scoped listener is built for each event.
    wrap(loader.injector as unknown as Methods, 'loadPerContext', (load, args) =>
      activity.handle(nameOf(classOf(args[0])), () => load(...args), false),
    );
  },
};
