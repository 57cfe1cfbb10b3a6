export const MAX_PARENTHESES = 32;
export const MAX_LOAD_DEPTH = 16;
/** Files that one command may load in all, so that a few files that each load the next many times cannot run for ever. */
export const MAX_LOADS = 1000;

export interface ScriptLimits {
  readonly lines: number;
  readonly lineLength: number;
}

export const SCRIPT_LIMITS: ScriptLimits = { lines: 1_000_000, lineLength: 16_384 };
/** Whatever was saved has to open. A state adds lines to its program, and may put spaces around a comment. */
export const SAVED_STATE_LIMITS: ScriptLimits = { lines: Number.POSITIVE_INFINITY, lineLength: 32_768 };
