import type { PortDescription } from "../../../hdl/rsc/ports.js";
import { REASONS } from "../../../hdl/rsc/reasons.js";
import type { InputFrame, ModelOutput } from "../../../testbench/model/index.js";
import { BANNER, hexDigits } from "../text.js";
import type { Scene } from "./scenes.js";

/** The beats of one stream: a row for each, a column for each port. */
export interface BeatTable {
  readonly columns: readonly Pick<PortDescription, "name" | "width">[];
  readonly width: number;
  /** Verilog statements that fill the table, with comments among them. */
  readonly lines: readonly string[];
  /** The rows up to the end of each scene. */
  readonly sceneEnds: readonly number[];
}

type Values = Readonly<Record<string, number | bigint>>;

export const literal = (value: number | bigint, width: number): string =>
  `${width}'h${hexDigits(value, width)}`;

function beatsOf(frame: InputFrame | ModelOutput, beatBytes: number): Values[] {
  const count = Math.ceil(frame.bytes.length / beatBytes);
  return Array.from({ length: count }, (_, index) => {
    const lanes = frame.bytes.subarray(index * beatBytes, (index + 1) * beatBytes);
    return {
      tdata: lanes.reduceRight((word, byte) => (word << 8n) | BigInt(byte), 0n),
      tkeep: (1n << BigInt(lanes.length)) - 1n,
      tlast: Number(index === count - 1),
      tuser: frame.user,
      tid: frame.id,
    };
  });
}

function metaOf(output: ModelOutput): Values {
  return {
    frame_bytes: output.bytes.length,
    seg_count: output.segCount,
    dup_ack_count: output.dupAckCount,
    ts_delta: output.tsDelta,
    seg_size: output.segSize,
    ip_checksum: output.ipChecksum,
    tcp_checksum: output.tcpChecksum,
    kind: output.kind,
    reason: REASONS[output.reason].code,
  };
}

/** `name` is the table's in the Verilog, and `prefix` starts the names of its ports. */
export function tableOf(
  name: string,
  prefix: RegExp,
  ports: readonly PortDescription[],
  framesByScene: readonly (readonly (InputFrame | ModelOutput)[])[],
): BeatTable {
  const columns = ports.filter((port) => prefix.test(port.name) && !/t(valid|ready)$/.test(port.name));
  const beatBytes = columns[0].width / 8;
  const lines: string[] = [];
  let rows = 0;
  const sceneEnds = framesByScene.map((frames) => {
    for (const frame of frames) {
      const isOutput = "reason" in frame;
      lines.push(
        isOutput
          ? `// Frames ${frame.frames.map(({ number }) => number).join(", ")}: ${frame.reason}`
          : `// Frame ${frame.number}`,
      );
      for (const beat of beatsOf(frame, beatBytes)) {
        const values = { ...beat, ...(isOutput ? metaOf(frame) : {}) };
        const cells = columns.map((port) => literal(values[port.name.replace(prefix, "")], port.width));
        lines.push(`${name}[${rows++}] = {${cells.join(", ")}};`);
      }
    }
    return rows;
  });
  return { columns, width: columns.reduce((sum, port) => sum + port.width, 0), lines, sceneEnds };
}

export interface Vectors {
  readonly sent: BeatTable;
  /** What leaves on m_axis. */
  readonly expected: BeatTable;
  /** With virtio: what the driver's buffers hold. */
  readonly buffers?: BeatTable;
}

export function vectorsOf(ports: readonly PortDescription[], scenes: readonly Scene[]): Vectors {
  const inputs = scenes.map((scene) => scene.inputs);
  const outputs = scenes.map((scene) => scene.outputs);
  return {
    sent: tableOf("sent", /^s_axis_/, ports, inputs),
    expected: tableOf("expected", /^m_(axis|meta)_/, ports, outputs),
  };
}

/** The vectors are Verilog, not a file to load, so that the testbench runs from any working directory. */
export function vectorModule(name: string, vectors: Vectors): string {
  const tables = Object.entries(vectors).map(
    ([table, { columns, width, lines, sceneEnds }]: [string, BeatTable]) => `\
  // {${columns.map((port) => port.name).join(", ")}}
  reg [${width - 1}:0] ${table} [0:${Math.max(...sceneEnds) - 1}];
  initial begin
${lines.map((line) => `    ${line}`).join("\n")}
  end`,
  );
  return `// ${BANNER}
// A row for each beat. The expected beats come from rscgen's golden model.
\`timescale 1ns / 1ps

module ${name};
${tables.join("\n\n")}
endmodule
`;
}
