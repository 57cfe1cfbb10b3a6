/** The candidate that `word` is most likely a slip for. */
export function closest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(typed.length / 2) + 0.5);
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - typed.length) >= bestDistance) continue;
    const distance = editDistance(typed, candidate.toLowerCase(), bestDistance);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A hint for a word that is not one of `candidates`. */
export function suggestion(word: string, candidates: readonly string[], otherwise?: string): string {
  const guess = closest(word, candidates);
  return guess ? `did you mean ${guess}?` : (otherwise ?? `choose from ${candidates.join(', ')}`);
}

/** Insertions, deletions, replacements and swaps of neighbours. It gives up once there have to be `enough`. */
function editDistance(a: string, b: string, enough: number): number {
  const at = (row: readonly number[], j: number) => row[j] ?? enough;
  let older: number[] = [];
  let above: number[] = [];
  for (let j = 0; j <= b.length; j++) above.push(j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(above, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row.push(
        Math.min(at(above, j) + 1, at(row, j - 1) + 1, replaced, isSwap ? at(older, j - 2) + 1 : replaced),
      );
    }
    if (Math.min(...row) >= enough) return enough;
    older = above;
    above = row;
  }
  return at(above, b.length);
}
