// Installs the labs ahead of the tests, which would otherwise do so themselves.
import { setup } from './global-setup.mjs';

await setup();
