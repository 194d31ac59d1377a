/** Makers of classes that carry these decorators: Nest's or nestbox's. */
export function classesWith({ Injectable, Module }) {
  /** An injectable class that keeps its arguments in `args`. */
  function service(name, needs: any[] = [], options?): any {
    const type = {
      [name]: class {
        args;
        constructor(...args) {
          this.args = args;
        }
      },
    }[name];
    Reflect.defineMetadata('design:paramtypes', needs, type);
    Injectable(options)(type);
    return type;
  }

  function moduleOf(name, metadata = {}): any {
    const type = { [name]: class {} }[name];
    Module(metadata)(type);
    return type;
  }

  return { service, moduleOf };
}
