// One end of a transfer over kernel TCP: `peer.mjs send|receive ADDRESS CONNECTIONS BYTES_EACH`.
// Prints the length and SHA-256 of each connection's data, sorted.
import { Buffer } from "node:buffer";
import { createCipheriv, createHash } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";

const PORT = 5001;
const [role, host, ...sizes] = process.argv.slice(2);
const [connections, bytesEach] = sizes.map(Number);
const describe = (data) => `data ${data.length} ${createHash("sha256").update(data).digest("hex")}`;

async function send(index) {
  const keystream = createCipheriv("aes-128-ctr", Buffer.alloc(16, index), Buffer.alloc(16));
  const data = keystream.update(Buffer.alloc(bytesEach));
  await once(connect(PORT, host).end(data).resume(), "close");
  return describe(data);
}

function receive() {
  const results = [];
  return new Promise((done) => {
    const server = createServer((socket) => {
      const chunks = [];
      socket.on("data", (chunk) => chunks.push(chunk));
      socket.on("end", () => {
        if (results.push(describe(Buffer.concat(chunks))) === connections) server.close(() => done(results));
      });
    }).listen(PORT, host, () => console.log("listening"));
  });
}

const results = await (role === "send"
  ? Promise.all(Array.from({ length: connections }, (_, index) => send(index)))
  : receive());
console.log(results.sort().join("\n"));
