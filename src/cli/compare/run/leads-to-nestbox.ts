/** Whether a mapping or an alias that the project wrote by hand puts nestbox in the place of `@nestjs/testing`. */
export function leadsToNestbox(pattern: string | RegExp, target: string, ownDirectory: string): boolean {
  const isNestbox = /(^|node_modules[\\/])nestbox($|[\\/])/.test(target) || target.startsWith(ownDirectory);
  return isNestbox && /nestjs.*testing/.test(String(pattern));
}
