// One end of a burst over kernel UDP: `datagrams.mjs send|receive ADDRESS COUNT`.
// Prints the count, and a SHA-256 over each datagram's length and bytes.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { createSocket } from "node:dgram";
import { isIPv6 } from "node:net";

const PORT = 5001;
const [role, host] = process.argv.slice(2);
const count = Number(process.argv[4]);
const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
const hash = createHash("sha256");
let done = 0;

function note(datagram) {
  hash.update(`${datagram.length}:`).update(datagram);
  if (++done < count) return;
  console.log(`${done} datagrams ${hash.digest("hex")}`);
  socket.close();
}

if (role === "receive") socket.on("message", note).bind(PORT, host, () => console.log("listening"));
else {
  socket.connect(PORT, host, () => {
    for (let index = 0; index < count; index++) {
      const datagram = Buffer.alloc(index % 20 === 19 ? 1 + index : 500, `${index},`);
      socket.send(datagram, () => note(datagram));
    }
  });
}
