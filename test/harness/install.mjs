// Installs the labs ahead of the tests, which would otherwise do so themselves.
import { installLab } from './labs.mjs';
import { LABS } from './versions.mjs';

for (const name of Object.values(LABS).flatMap(Object.keys)) await installLab(name);
