import { WEB_ROOT } from "../image.js";
import { readCard } from "../meter.js";
import { check } from "../transfers.js";
import type { Check } from "./steps.js";

/** The work is done by now: iPXE has fetched the guest's kernel and files through the card, as image.ts arranges. */
export const firmware: Check = async function* ({ card, guest, peer }) {
  const { delivered, ...usage } = await readCard(card);
  const [sent] = await peer.run(`sha256sum <${WEB_ROOT}/payload`);
  const [arrived] = await guest.run("sha256sum </payload");
  check(arrived === sent, "The file that iPXE fetched is not the one that was sent.");
  const [bytes] = await peer.run(`cat ${WEB_ROOT}/* | wc -c`);
  yield {
    ...{ title: "iPXE fetches the guest's system", bytes: Number(bytes), ...usage },
    ...{
      packets: delivered,
      packetsTransmitted: usage.framesTransmitted,
      tcpPackets: 0,
      interrupts: 0,
      instructions: await guest.instructions(),
    },
  };
};
