// Words for a command that is run, or that a hint offers for pasting.

/** In mmudbg's own language. A quote inside is written twice. */
export function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

export function forCommand(word: string): string {
  return /^[\p{L}\p{N}_./~+-]+$/u.test(word) ? word : quote(word);
}

export function forShell(word: string): string {
  return /^[\w%+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The shell has to see a leading `~/`, and no program may take the name for an option. */
function pathForShell(name: string): string {
  return name.startsWith('~/') ? `~/${forShell(name.slice(2))}` : forShell(name.replace(/^-/, './-'));
}

/** Puts a name for each FILE in a text of shell commands. QEMU's `file=` ends at a single comma, and its `"exec:…"` is read by two shells. */
export function withFileName(text: string, name: string): string {
  return text.replace(/(file=|"exec:\w+ )?\bFILE\b/g, (_whole, before = '') => {
    if (before === 'file=') return before + pathForShell(name.replaceAll(',', ',,'));
    return before ? before + pathForShell(name).replace(/["$`\\]/g, '\\$&') : pathForShell(name);
  });
}
