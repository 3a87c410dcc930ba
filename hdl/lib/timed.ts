import type { Bundle, Module, Value } from "../lang/index.js";

/** Marks values that matter at most once in `spacing` cycles, so that one register can hold them that long. */
export interface Cadence {
  readonly valid: Timed<Value>;
  readonly spacing: number;
}

/** A bundle in a pipeline that never stalls. `at` gives it in any later stage, through registers named `<name>_s<stage>`. */
export class Timed<B extends Bundle> {
  private readonly copies: B[];

  constructor(
    readonly stage: number,
    value: B,
    private readonly register: (value: B, stage: number) => B,
    private readonly spacing = 1,
  ) {
    this.copies = [value];
  }

  at(stage: number): B {
    if (stage < this.stage)
      throw new RangeError(`a value of stage ${this.stage} is wanted in stage ${stage}`);
    const wanted = Math.ceil((stage - this.stage) / this.spacing);
    for (let last = this.copies.length - 1; last < wanted; last++) {
      this.copies.push(this.register(this.copies[last], this.stage + last * this.spacing));
    }
    return this.copies[wanted];
  }
}

/** Data that is `value` in `stage`. */
export function timed<B extends Bundle>(
  m: Module,
  name: string,
  stage: number,
  value: B,
  cadence?: Cadence,
): Timed<B> {
  const spacing = cadence?.spacing ?? 1;
  const enable = (from: number): Value | undefined => (spacing > 1 ? cadence?.valid.at(from) : undefined);
  return new Timed(stage, value, (copy, from) => m.pipe(`${name}_s${from + 1}`, copy, enable(from)), spacing);
}

/** Like `timed`, for control: reset clears every stage. */
export function timedControl<B extends Bundle>(m: Module, name: string, stage: number, value: B): Timed<B> {
  return new Timed(stage, value, (copy, from) => m.pipeWithReset(`${name}_s${from + 1}`, copy));
}
