// Jest runs this among the `setupFilesAfterEnv`, since only they can learn which spec file is running.
import { workerFence } from '../../databases/worker-fence';

declare const expect: { getState(): { testPath: string } };

workerFence().nameSpecFile(expect.getState().testPath);
