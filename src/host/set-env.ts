export function setEnv(name: string, value: string | undefined, env = process.env): void {
  if (value === undefined) delete env[name];
  else env[name] = value;
}

/** Under `skipUnchanged`, `process.env` notes what is read of it, and gives the variables themselves for this key. */
export const UNWATCHED = Symbol.for('nestbox.unwatched');

/** For a read that is nestbox's own, and no input of the spec file. */
export function unwatchedEnv(): NodeJS.ProcessEnv {
  return (Reflect.get(process.env, UNWATCHED) as NodeJS.ProcessEnv | undefined) ?? process.env;
}
