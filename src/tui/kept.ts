/** The last result of some work, which serves for as long as the same things go into it. */
export class Kept<Result> {
  private last: { readonly inputs: readonly unknown[]; readonly result: Result } | undefined;

  get(inputs: readonly unknown[], work: (previous?: Result) => Result): Result {
    const { last } = this;
    if (last?.inputs.length === inputs.length && inputs.every((input, at) => input === last.inputs[at]))
      return last.result;
    // Work that fails may have spoiled the previous result.
    this.last = undefined;
    const result = work(last?.result);
    this.last = { inputs, result };
    return result;
  }
}
