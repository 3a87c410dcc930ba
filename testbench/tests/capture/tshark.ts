import { findTshark, runChecked } from "../../../tools/index.js";

/** The fields of each frame in a file as Wireshark reads them, with checksums checked. */
export async function tsharkFields(path: string, fields: readonly string[]): Promise<string[][]> {
  const checks = ["ip", "tcp", "udp"].flatMap((protocol) => ["-o", `${protocol}.check_checksum:TRUE`]);
  const args = ["-n", "-r", path, ...checks, "-T", "fields", ...fields.flatMap((field) => ["-e", field])];
  const { stdout } = await runChecked(await findTshark(), args);
  return stdout
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split("\t"));
}
