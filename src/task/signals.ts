/** The signals that end a run tidily, and the exit status that a shell gives each. */
export const SIGNAL_STATUS = { SIGHUP: 129, SIGINT: 130, SIGQUIT: 131, SIGTERM: 143 };
