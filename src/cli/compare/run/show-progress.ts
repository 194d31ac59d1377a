const CLEAR_LINE = '\r\u001b[K';

/** Keeps one line up to date on a terminal, and prints nothing elsewhere. Gives the function that takes it away. */
export function showProgress(label: string, countBegun: () => number): () => void {
  const { stderr, stdout } = process;
  if (!stderr.isTTY || !stdout.isTTY || process.env.TERM === 'dumb') return () => {};
  const start = performance.now();
  const draw = (): void => {
    const line = `${label}: spec file ${countBegun() || 1}, ${Math.round((performance.now() - start) / 1000)} s`;
    stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
  };
  const timer = setInterval(draw, 250);
  return () => {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  };
}
