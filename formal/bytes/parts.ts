// The induction of `bytes`, in steps that a solver can take.
import type { Part } from "../proof.js";

const seam =
  /Turns|Unnamed|eachFrameHas|onlyFramesChange|onlyUnitsAre|onlyOpenUnits|^sweep|opensOverNoUnit|^payload|unitsAreSmall/;
const input = /inputIsPacked|legalFrames|InputIndex/;
const frameFifo = /WritePointer|frameFifoHasRoom/;
const picked = /ByteIsInOnePlace/;
const arrivals = /arrival/;
const jobQueue = /dispatcher_jobs/;
const releaseQueue = /scheduler_releases/;
const departureQueue = /scheduler_departures/;
const unitFifos = /scheduler_(closed|swept)/;
const outputQueue = /egress_queue/;
const writer = /writer_walk|WritersJob/;
const reader = /reader_walk|ReadersDeparture|departure0_is_well_formed/;
const jobLine = /job\d_is_in_line|WriterIsInLine/;
const jobForm = /job\d_is_well_formed/;
const steps = /lemma_step/;
const fetching = /ReadPointer|fetchesOnly|lemmaFetch/;
const order = /TicketsAreInOrder|fewFramesWait/;
const batchLine = /batch\d+_is_in_line|lemmaInHand/;
const batchForm = /(batch|departure)\d+_is_well_formed|SchedulersLoneWord/;
const direct = /DirectBeats/;
const quiet = /Quiet|Recent|OvertakesNothing/;
const beatLine = /beat\d_is_in_line|ExitIsInLine|BeatsDoNotWrap|onlyClosedFramesLeave/;
const tickets = /lemmaTickets$|newSlotIsFree|onlyLentSlots/;
const unitQueues = /_are_queued|_are_in_order/;
const closedUnit = /closedUnitIsThere/;
const jobSlots = /job\d_(begins|ends)_right/;
const books = /books\d+$|Extents/;
const ledger = /Ledger/;
const releaseSlots = /has_its_units/;
const singleSlots = /has_its_slot|has_its_extent/;
const freeing = /pagesAreFreedInOrder/;
const linking = /pagesAreLinkedInOrder/;
const wholeUnits = /unitsAreReadWhenWhole/;
const events = [freeing, linking, wholeUnits, /newPageIsFree|chainsFit/];
const labels = /lemmaSpans|is_in_its_span|has_no_twin/;
const links = /has_its_link/;
const unitSpans = /unit\d_has_its_span/;
const streamSpans = /(Lone|Waste)Span/;
const origins = /has_its_origin|OriginIsNew/;
const heads = /has_its_head/;
const entries = /entry\d_has_its_pages/;
const tables = /PagersTables/;
const loneWord = /WritersLoneWord/;
const loneFrame = /PagersLoneFrame/;
const lonePages = /PagersLone(Page|Head)/;
const batchPages = /has_its_chain/;
const readersWord = /ReadersWord/;
const readersPages = /Readers(Page|Way|LonePage)/;
const linkIsThere = /LinkIsThere/;
const carrier = /lemmaCarrier$|CarriersSlot|byteIsToLeave|byteIsInsideItsFrame/;
const jobByte = /job\d_(with|spares)_the_byte/;
const booksByte = /books\d+_with_the_byte/;
const batchByte = /batch\d+_with_the_byte|ByteOfFrameInHand/;
const bytesPage = /ByteHasAPage/;
const stored = /ByteIsInItsPage/;
const inFifo = /ByteIsStored/;
const waiting = /ByteWaits/;
const between = /tally\d+_is_/;
const readOnce = /ByteIs(PlacedOnce|ReadOnce|WrittenFirst)/;
const loneByte = /lone_byte_is_behind/;
const writtenOnce = /ByteIs(Written$|NotOverwritten)/;
const sought = /CarrierIsSought/;
const fetched = /ByteIsFetched/;
const read = /CarrierIsRead/;
const right = /beat\d_is_right/;
const idle = /FramesInside/;

const writing = [writer, steps, jobForm, direct];
const scheduling = [releaseQueue, departureQueue, reader, batchLine, batchForm];
const readersLine = /batch[01]_is_in_line/;
const paging = [...writing, ...events, labels, unitSpans, streamSpans, loneWord, loneFrame];
const reading = [reader, readersWord, readersLine, departureQueue, batchForm];
const naming = [order, ledger, books, tickets, jobSlots, singleSlots];

export const TIMELESS = new RegExp(`${writer.source}|${reader.source}`);

export const PARTS: readonly Part[] = [
  { proves: seam, uses: [] },
  { proves: input, uses: [], history: 2 },
  ...[jobQueue, releaseQueue, departureQueue, unitFifos, outputQueue].map((proves) => ({ proves, uses: [] })),
  { proves: writer, uses: [jobQueue, jobForm] },
  { proves: reader, uses: [departureQueue, batchForm] },
  { proves: picked, uses: [input, arrivals, seam], history: 2 },
  { proves: frameFifo, uses: [input, fetching, arrivals, writer], history: 3 },
  { proves: arrivals, uses: [input, frameFifo, picked, inFifo, fetching, writer], history: 3 },
  { proves: jobForm, uses: [seam, jobQueue, writer, arrivals, steps, jobLine] },
  { proves: jobLine, uses: [seam, jobQueue, writer, arrivals, jobForm, order, fetching, steps] },
  { proves: steps, uses: [jobQueue, writer, jobLine, jobForm, order] },
  { proves: fetching, uses: [writer, steps, jobForm], now: [writer, steps, jobLine, arrivals, jobForm] },
  { proves: direct, uses: writing, history: 3 },
  {
    proves: quiet,
    uses: [...writing, releaseQueue, departureQueue, reader, /lemmaInHand/, loneFrame],
    history: 4,
  },
  { proves: loneWord, uses: writing, history: 2 },
  { proves: tables, uses: [] },
  {
    proves: batchForm,
    uses: [
      ...writing,
      ...scheduling,
      loneFrame,
      loneWord,
      entries,
      tables,
      singleSlots,
      /ExtentsAreSmall/,
      tickets,
    ],
  },
  {
    proves: batchLine,
    uses: [
      ...writing,
      ...scheduling,
      order,
      quiet,
      loneFrame,
      entries,
      tables,
      streamSpans,
      labels,
      unitSpans,
      ...events,
      loneWord,
      ...naming,
      jobLine,
      readersWord,
      readersPages,
      batchPages,
    ],
    now: [direct],
  },
  {
    proves: beatLine,
    uses: [outputQueue, reader, order, quiet, batchForm, ...scheduling, ...writing, loneFrame, jobLine],
  },
  { proves: between, uses: [], now: [batchLine] },
  { proves: order, uses: [], now: [outputQueue, jobLine, steps, batchLine, beatLine] },
  {
    proves: /lemmaTickets$/,
    uses: [
      seam,
      order,
      tickets,
      books,
      singleSlots,
      beatLine,
      jobLine,
      reader,
      jobSlots,
      ...writing,
      quiet,
      ...scheduling,
      outputQueue,
    ],
  },
  {
    proves: books,
    uses: [
      ledger,
      seam,
      order,
      tickets,
      jobQueue,
      writer,
      steps,
      jobLine,
      jobForm,
      jobSlots,
      singleSlots,
      reader,
      beatLine,
    ],
  },
  {
    proves: jobSlots,
    uses: [
      ledger,
      seam,
      order,
      tickets,
      jobQueue,
      writer,
      steps,
      jobLine,
      jobForm,
      books,
      singleSlots,
      reader,
      beatLine,
    ],
  },
  {
    proves: releaseSlots,
    uses: [...writing, ...scheduling, order, tickets, jobSlots, books, singleSlots, seam, jobLine, beatLine],
  },
  {
    proves: singleSlots,
    uses: [
      ledger,
      ...scheduling,
      order,
      tickets,
      releaseSlots,
      unitQueues,
      closedUnit,
      unitFifos,
      books,
      seam,
      beatLine,
    ],
  },
  { proves: /onlyLentSlots/, uses: [reader], now: [singleSlots, tickets] },
  { proves: ledger, uses: [seam], history: 2 },
  {
    proves: unitQueues,
    uses: [
      ledger,
      ...scheduling,
      ...writing,
      seam,
      order,
      tickets,
      books,
      unitFifos,
      closedUnit,
      releaseSlots,
      jobSlots,
      singleSlots,
      quiet,
      jobLine,
      beatLine,
    ],
  },
  {
    proves: closedUnit,
    uses: [unitFifos, seam, unitQueues, releaseSlots, order, tickets, books, batchLine],
    history: 2,
  },
  { proves: readersWord, uses: reading },
  { proves: loneFrame, uses: paging },
  { proves: labels, uses: events },
  { proves: links, uses: [...events, labels] },
  {
    proves: streamSpans,
    uses: [
      ...paging,
      ...reading,
      readersPages,
      batchLine,
      between,
      quiet,
      releaseQueue,
      ...naming,
      entries,
      jobLine,
      batchPages,
      lonePages,
    ],
    now: [direct],
  },
  {
    proves: unitSpans,
    uses: [
      ...paging,
      ...reading,
      ...naming,
      readersPages,
      seam,
      jobLine,
      batchLine,
      beatLine,
      quiet,
      releaseQueue,
    ],
    now: [order, singleSlots, batchLine],
  },
  {
    proves: origins,
    uses: [...paging, ...reading, ...naming, readersPages, seam, jobLine, batchLine, beatLine],
    now: [unitSpans, order],
  },
  { proves: entries, uses: [...paging, ...reading, ...naming, tables, readersPages] },
  { proves: lonePages, uses: [...paging, ...reading, readersPages, between], now: [streamSpans] },
  { proves: heads, uses: [departureQueue, origins, ...naming, ...writing, batchForm, reader, batchLine] },
  {
    proves: batchPages,
    uses: [...paging, ...scheduling, readersWord, readersPages, between, lonePages, entries, tables, books],
  },
  {
    proves: readersPages,
    uses: [
      ...paging,
      ...reading,
      ...naming,
      links,
      linkIsThere,
      origins,
      heads,
      batchPages,
      batchLine,
      quiet,
      releaseQueue,
    ],
  },
  {
    proves: linkIsThere,
    uses: [...paging, ...naming, links, lonePages, between, reader],
    now: [...reading, ...naming, readersPages, labels, links, unitSpans, streamSpans, between],
  },
  { proves: freeing, uses: [], now: [...reading, readersPages, unitSpans, streamSpans] },
  { proves: wholeUnits, uses: [writer], now: [...writing, ...reading, ...naming, readersPages, unitSpans] },
  { proves: linking, uses: [writer], now: [...paging, ...naming, tables, entries, lonePages, between] },
  {
    proves: carrier,
    uses: [
      ledger,
      seam,
      order,
      tickets,
      books,
      singleSlots,
      arrivals,
      picked,
      beatLine,
      ...scheduling,
      ...writing,
      quiet,
    ],
    now: [order],
  },
  {
    proves: jobByte,
    uses: [seam, order, carrier, jobQueue, writer, steps, jobLine, jobForm, arrivals, picked, books, tickets],
  },
  {
    proves: booksByte,
    uses: [
      seam,
      order,
      carrier,
      jobQueue,
      writer,
      steps,
      jobLine,
      jobForm,
      arrivals,
      picked,
      books,
      tickets,
      jobByte,
      jobSlots,
    ],
  },
  {
    proves: batchByte,
    uses: [
      ...writing,
      ...scheduling,
      order,
      carrier,
      jobByte,
      booksByte,
      jobSlots,
      loneFrame,
      loneWord,
      jobLine,
      releaseSlots,
      picked,
      arrivals,
      seam,
    ],
  },
  {
    proves: readOnce,
    uses: [
      ...writing,
      ...scheduling,
      order,
      carrier,
      jobByte,
      booksByte,
      quiet,
      jobLine,
      picked,
      arrivals,
      beatLine,
      seam,
    ],
    now: [order, batchLine, carrier, booksByte],
  },
  {
    proves: loneByte,
    uses: [reader],
    now: [
      reader,
      order,
      between,
      batchLine,
      batchForm,
      batchByte,
      releaseSlots,
      singleSlots,
      carrier,
      booksByte,
      jobByte,
      streamSpans,
      labels,
      jobLine,
      loneFrame,
      ...writing,
    ],
  },
  {
    proves: bytesPage,
    uses: [
      loneByte,
      tables,
      batchPages,
      sought,
      batchByte,
      seam,
      releaseQueue,
      ...paging,
      ...reading,
      ...naming,
      readersPages,
      entries,
      lonePages,
      between,
      carrier,
      jobByte,
      booksByte,
      readOnce,
      quiet,
      picked,
      arrivals,
      jobLine,
      batchLine,
      beatLine,
    ],
    now: [readOnce, unitSpans, streamSpans, order, batchLine, beatLine],
  },
  {
    proves: writtenOnce,
    uses: [
      loneByte,
      batchPages,
      releaseQueue,
      batchLine,
      beatLine,
      seam,
      between,
      ...reading,
      readersPages,
      quiet,
      ...paging,
      ...naming,
      entries,
      lonePages,
      tables,
      picked,
      arrivals,
      jobLine,
      carrier,
      jobByte,
      booksByte,
      readOnce,
      bytesPage,
      jobSlots,
    ],
    now: [readOnce, bytesPage, labels, entries, lonePages, loneByte],
  },
  { proves: inFifo, uses: [input, frameFifo, picked, arrivals, fetching, writer], history: 3 },
  {
    proves: /waiting_byte/,
    uses: [],
    now: [arrivals, jobLine, jobByte, jobForm, frameFifo, fetching, steps],
  },
  {
    proves: waiting,
    uses: [frameFifo, picked, fetching, steps, arrivals, /waiting_byte/],
    now: [inFifo, arrivals, frameFifo],
  },
  {
    proves: fetched,
    uses: [waiting, frameFifo, fetching, writer, steps, jobByte, jobForm, picked, jobLine, arrivals],
    history: 2,
  },
  {
    proves: /IsAligned/,
    uses: [...writing, fetched, jobByte, picked, carrier, readOnce, jobLine, arrivals],
    history: 2,
  },
  {
    proves: stored,
    uses: [readOnce, writtenOnce, /IsAligned/, picked, arrivals, writer, steps, jobLine],
    history: 2,
  },
  {
    proves: sought,
    uses: [],
    now: [
      reader,
      readersWord,
      readersPages,
      labels,
      readOnce,
      bytesPage,
      batchByte,
      singleSlots,
      carrier,
      order,
      between,
      batchForm,
      tickets,
      beatLine,
      readersLine,
    ],
  },
  {
    proves: read,
    uses: [
      reader,
      sought,
      stored,
      writtenOnce,
      readOnce,
      /lemmaCarrier$/,
      order,
      beatLine,
      picked,
      arrivals,
      seam,
      readersLine,
    ],
    history: 3,
  },
  {
    proves: right,
    uses: [
      outputQueue,
      read,
      fetched,
      jobByte,
      booksByte,
      carrier,
      order,
      quiet,
      ...writing,
      picked,
      jobLine,
      beatLine,
      seam,
      arrivals,
      reader,
    ],
    history: 2,
  },
  { proves: idle, uses: [seam, input, arrivals, order, outputQueue], history: 2 },
  { proves: /byteLeaves|frameHasIts/, uses: [], now: [right, beatLine, outputQueue] },
  { proves: /WhenIdle/, uses: [idle, picked, arrivals, carrier, order, input], history: 2 },
];
