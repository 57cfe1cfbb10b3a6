export const MAX_LINE_LENGTH = 16_384;
export const MAX_SCRIPT_LINES = 1_000_000;
export const MAX_PARENTHESES = 32;
export const MAX_LOAD_DEPTH = 16;
/** Files that one command may load in all, so that a few files that each load the next many times cannot run for ever. */
export const MAX_LOADS = 1000;
