export { advise } from './advise';
