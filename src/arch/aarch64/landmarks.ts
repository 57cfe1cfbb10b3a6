export { armVirt as landmark } from '../common/boards.ts';
