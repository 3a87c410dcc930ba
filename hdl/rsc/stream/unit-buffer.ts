import { Concat, If, Join, Probe, range, type Flow, type Module, type Value } from "../../lang/index.js";
import { freeList, type FreeListOutputs } from "../../lib/free-list.js";
import { PAGE_RESERVE } from "../geometry.js";
import type { PageLinkerOutputs } from "./page-linker.js";
import type { Plan } from "../plan.js";
import type { ReaderOutputs } from "./reader.js";
import type { WriterOutputs } from "./writer.js";

export type UnitBufferInputs = {
  readonly aligned: WriterOutputs["aligned"];
  readonly target: PageLinkerOutputs["target"];
  readonly link: PageLinkerOutputs["link"];
  readonly takesPage: Value;
  readonly read: ReaderOutputs["read"];
  readonly freedPage: Flow<Value>;
};

export type UnitBufferOutputs = {
  readonly freePage: Value;
  readonly hasPages: Value;
  readonly nextPage: Value;
  readonly words: readonly Value[];
};

/** `banks` has a RAM for each byte lane, and `links` is one. */
export const unitBufferProbe = new Probe<{
  readonly banks: readonly (readonly Value[])[];
  readonly links: Value;
  readonly freePages: FreeListOutputs;
}>("the unit buffer");

/** Even and odd words lie in two banks, so a beat that straddles two words is stored in one cycle. */
export function unitBuffer(m: Module, plan: Plan, inputs: UnitBufferInputs): UnitBufferOutputs {
  m.describe(
    `The unit buffer: ${plan.pages} pages of ${plan.pageBytes} bytes, their links and the list of free ones.`,
    {
      freePage: "The page that a beat gets if it needs one.",
      hasPages: "There are pages for all the beats on their way.",
      nextPage: "The page after the one entered. It is read once, as a freed page gets a new link.",
      words: "The word read from each bank. Even words are in the first.",
    },
  );
  const { aligned, target, link, read } = inputs;
  const addressOf = (page: Value, word: Value): Value => Concat(page, word.slice(1));
  const [address, previousAddress] = [
    addressOf(target.page, target.word),
    addressOf(target.previousPage, target.word.sub(1)),
  ];
  const readAddress = m.pipe("read_address", addressOf(read.page, read.word));
  const banks = range(2).map((bank) => {
    const isTarget = target.word.bit(0).eq(bank);
    const write = m.pipe(`bank${bank}_write`, {
      address: If(isTarget, address, previousAddress),
      lanes: If(isTarget, aligned.lanes, aligned.previousLanes),
    });
    return aligned.data.split(8).map((byte, lane) =>
      m.ram(`bank${bank}_lane${lane}`, {
        style: "block",
        write: { enable: write.lanes.bit(lane), address: write.address, data: byte },
        read: { address: readAddress },
      }),
    );
  });
  const words = banks.map((bytes, bank) => m.pipe(`bank${bank}_word`, Join(bytes)));

  const nextPage = m.ram("links", {
    style: "block",
    write: { enable: link.valid, address: link.payload.from, data: link.payload.to },
    read: { enable: read.entersPage, address: read.page },
  });
  const free = m.child("free_pages", { take: inputs.takesPage, give: inputs.freedPage }, (child, ports) =>
    freeList(child, plan.pages, "block", ports),
  );
  unitBufferProbe.offer(m, { banks, links: nextPage, freePages: free });
  return {
    freePage: free.next,
    hasPages: m.pipeWithReset("has_pages", free.level.ge(PAGE_RESERVE - 4)),
    nextPage,
    words,
  };
}
