// Jest 29 does not give a spec this symbol, which `await using` needs.
Symbol.asyncDispose ??= Symbol.for('nodejs.asyncDispose');
