import {
  fromLayout,
  inStage,
  leavesOf,
  mapBundle,
  pack,
  withStages,
  type Bundle,
  type Fields,
  type Layout,
} from "./bundle.js";
import { ElaborationError } from "./errors.js";
import { Scope } from "./scope.js";
import { signalOf, type Field, type RamStyle } from "./signal.js";
import { later, sharedStages, type Stages } from "./stage.js";
import { Constant, type Value } from "./value.js";

export interface RamPorts<B extends Bundle> {
  readonly style: RamStyle;
  readonly write: { readonly enable: Value; readonly address: Value; readonly data: B };
  readonly read: { readonly enable?: Value; readonly address: Value };
}

/** Values that matter only with `valid`, at most once in `spacing` cycles. One register holds them that long. */
export interface Cadence {
  readonly valid: Value;
  readonly spacing: number;
}

/** Where each leaf lies when `shape` is packed, the first on top. Constants take no room. */
function fieldsOf(shape: Bundle, name: string): Field[] {
  const leaves = [...leavesOf(shape)].filter(([, { constant }]) => constant === undefined);
  let lsb = leaves.reduce((bits, [, { width }]) => bits + width, 0);
  return leaves.map(([leaf, { width }]) => ({ name: `${name}_${leaf}`, lsb: (lsb -= width), width }));
}

/** What moves values from stage to stage: registers, delay lines and RAMs. */
export class Pipeline extends Scope {
  /** The register that follows a signal in a delay line, by the name that it has. */
  private readonly delayed = new Map<string, Value>();

  /** `values` one stage later, with no reset: for data. */
  pipe<B extends Bundle>(name: string, values: B, enable?: Value): B {
    return mapBundle(values, name, (value, leaf) =>
      value.constant === undefined ? this.step(leaf, value, enable) : withStages(value, later(value.stages)),
    );
  }

  /** `values` one stage later, and 0 after reset: for control. */
  pipeWithReset<B extends Bundle>(name: string, values: B, enable?: Value): B {
    return mapBundle(values, name, (value, leaf) =>
      value.constant === 0n ? withStages(value, later(value.stages)) : this.step(leaf, value, enable, 0n),
    );
  }

  /** Named signals as they are in `stage`, through shared registers `<signal>_s<stage>`. Later ones stay as they are. */
  at<B extends Bundle>(values: B, stage: number, cadence?: Cadence): B {
    return mapBundle(values, "", (value) => this.delay(value, stage, cadence));
  }

  /** Like `at`, for control: reset clears every stage. */
  atWithReset<B extends Bundle>(values: B, stage: number): B {
    return mapBundle(values, "", (value) => this.delay(value, stage, undefined, 0n));
  }

  /** A RAM with a word for every address. Returns the word read, one stage after its address. */
  ram<B extends Bundle>(name: string, { style, write, read }: RamPorts<B>): B {
    const stored = pack([...leavesOf(write.data).values()].filter((field) => field.constant === undefined));
    if (stored.width === 0) return write.data;
    if (write.address.width === 0) throw new ElaborationError("a RAM needs an address of at least one bit");
    sharedStages([write.enable, write.address, stored]);
    const readEnable = this.own(read.enable ?? 1n, 1);
    const stage = later(sharedStages([read.address, readEnable]))?.first;
    const stages = stage === undefined ? undefined : { first: stage, last: stage };
    const word = this.declare(`${name}_word_reg`, stored.width, "word", stages);
    const unpack = (packed: Value): B => {
      let lsb = stored.width;
      return mapBundle(write.data, "", (field) =>
        field.constant === undefined
          ? packed.slice((lsb -= field.width), field.width)
          : withStages(field, packed.stages),
      );
    };
    signalOf(word).fields = fieldsOf(write.data, name);
    signalOf(word).ram = {
      name: this.claim(`${name}_ram`),
      style,
      writeEnable: this.own(write.enable, 1),
      writeAddress: this.own(write.address),
      writeData: this.own(stored),
      readEnable,
      readAddress: this.own(read.address, write.address.width),
      fieldsOf: unpack,
    };
    const fields = unpack(word);
    return leavesOf(write.data).has("") ? fields : this.wire(name, fields);
  }

  /** The fields of `packed`, the first on top. The Verilog gets the layout as a table of named offsets. */
  unpack<L extends Layout>(name: string, packed: Value, layout: L): Fields<L> {
    const word = this.define(name, packed, "wire");
    let lsb = word.width;
    const fields = fromLayout(layout, "", (width) => word.slice((lsb -= width), width));
    signalOf(word).fields = fieldsOf(fields, name);
    return this.wire(name, fields);
  }

  private step(name: string, value: Value, enable?: Value, reset?: bigint, held?: Stages): Value {
    const stages = held ?? later(sharedStages(enable ? [value, enable] : [value]));
    const register = this.declareRegister(name, value.width, reset, stages);
    this.update(register, value, enable);
    return register;
  }

  private delay(value: Value, stage: number, cadence?: Cadence, reset?: bigint): Value {
    const { stages, node } = value;
    if (value.constant !== undefined) return inStage(value, stage);
    if (!stages) throw new ElaborationError("this value has no stage; give it one with inStage");
    if (stage <= stages.last) return withStages(value, { ...stages, first: Math.max(stage, stages.first) });
    if (node.kind !== "signal") throw new ElaborationError("only a named signal can be delayed; use wire");
    const { valid, spacing } =
      cadence && cadence.spacing > 1 ? cadence : { valid: Constant(1n, 1), spacing: 1 };
    const first = stages.last + 1;
    const name = `${node.signal.name.replace(/(_s\d+)?(_reg)?$/, "")}_s${first}`;
    const key = [node.signal.name, first, spacing, reset].join();
    if (!this.delayed.has(key)) {
      const held = { first, last: stages.last + spacing };
      const source = withStages(value, { first: stages.last, last: stages.last });
      this.delayed.set(key, this.step(name, source, this.at(valid, stages.last), reset, held));
    }
    return this.delay(this.delayed.get(key) as Value, stage, cadence, reset);
  }
}
