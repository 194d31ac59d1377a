// Module graphs of a given number of providers. Each provider is a decorated class with three methods.
module.exports = ({ Injectable, Module, Global }) => {
  const service = (needs = []) => {
    class Service {
      constructor(...args) {
        this.args = args;
      }
      find() {}
      save() {}
      remove() {}
    }
    Reflect.defineMetadata('design:paramtypes', needs, Service);
    Injectable()(Service);
    return Service;
  };
  const moduleOf = (metadata) => {
    class Feature {}
    Module(metadata)(Feature);
    return Feature;
  };
  const times = (count, make) => {
    const made = [];
    for (let index = 0; index < count; index++) made.push(make(index, made));
    return made;
  };
  /** A module of one exported provider, which needs the providers of `below`. */
  const unit = (below, imports = below.map(({ module }) => module), passesOn = false) => {
    const provider = service(below.map((it) => it.provider));
    return {
      provider,
      module: moduleOf({ imports, providers: [provider], exports: [provider, ...(passesOn ? imports : [])] }),
    };
  };
  const graph = (top, first) => ({ imports: top.map(({ module }) => module), overridden: first.provider });

  return {
    /** Modules of ten providers in a binary tree. A provider needs two: earlier ones, or its imports' exports. */
    application(size) {
      const count = size / 10;
      const modules = times(count, (index, made) => {
        const position = count - index;
        const below = [position * 2, position * 2 + 1].flatMap((child) => made[count - child] ?? []);
        const providers = times(10, (_, earlier) => service([...below.map((it) => it.provider), ...earlier].slice(-2)));
        const provider = providers.at(-1);
        return {
          provider,
          module: moduleOf({ imports: below.map((it) => it.module), providers, exports: [provider] }),
        };
      });
      return graph(modules.slice(-1), modules[0]);
    },
    /** One module imports all the others, and has a consumer for each. */
    wide(size) {
      const leaves = times(size / 2, () => unit([]));
      const providers = leaves.map(({ provider }) => service([provider]));
      return graph([{ module: moduleOf({ imports: leaves.map(({ module }) => module), providers }) }], leaves[0]);
    },
    deep(size) {
      const chain = times(size, (_, made) => unit(made.slice(-1)));
      return graph(chain.slice(-1), chain[0]);
    },
    diamond(size) {
      const pairs = times(size, (index, made) =>
        unit(index < 2 ? [] : made.slice(index - (index % 2) - 2, index - (index % 2))),
      );
      return graph(pairs.slice(-2), pairs[0]);
    },
    /** Each module passes on all below it, and needs the provider from halfway down. */
    're-exporting'(size) {
      const chain = times(size, (index, made) =>
        index ? unit([made[index >> 1]], [made[index - 1].module], true) : unit([]),
      );
      return graph(chain.slice(-1), chain[0]);
    },
    'many globals'(size) {
      const globals = times(size, (index, made) => unit(index ? [made[index >> 1]] : [], []));
      for (const { module } of globals) Global()(module);
      return graph(globals, globals[0]);
    },
  };
};
