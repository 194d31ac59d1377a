// This folder names every private member of Jest and ts-jest that nestbox uses. Each file checks the shape of its part.
import { releaseCheck } from '../../release-check';

export const isKnownJest = releaseCheck('Jest', /^(29|30)\./);
export const isKnownTsJest = releaseCheck('ts-jest', /^29\./);
