import { cpSync, readFileSync, rmSync } from 'node:fs';
import { Project, bin } from '../harness/project.mjs';
import { onTestFinished } from 'vitest';
import { REPOSITORY } from '../harness/labs.mjs';

const repository = new Project(REPOSITORY);

it("the example's race fails when its row lock is taken out", async () => {
  const copy = new Project(repository.path('.generated/tickets'));
  cpSync(repository.path('examples/tickets'), copy.directory, { recursive: true });
  onTestFinished(() => rmSync(copy.directory, { recursive: true }));
  const source = readFileSync(copy.path('src/bookings.ts'), 'utf8');
  copy.write('src/bookings.ts', source.replace(", lock: { mode: 'pessimistic_write' }", ''));

  const run = repository.node([bin(repository, 'jest'), '-c', copy.path('jest.config.js'), 'bookings']);

  await expect(run).rejects.toThrow(/● sells no seat twice[^]*Expected length: 3[^]*1 failed, 1 passed/);
});
