export { setEnv } from '../host/set-env';
