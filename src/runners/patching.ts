export { beforeCall, wrap } from '../host/patching';
