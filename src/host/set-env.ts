export function setEnv(name: string, value: string | undefined, env = process.env): void {
  if (value === undefined) delete env[name];
  else env[name] = value;
}
