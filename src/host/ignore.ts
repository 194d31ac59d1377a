export function ignore(): undefined {}
