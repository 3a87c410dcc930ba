// The induction of `bytes`, in steps that a solver can take.
import type { Part } from "../proof.js";

/** Statements, by their names. */
const TOPICS: Readonly<Record<string, RegExp>> = {
  seam: /Turns|Unnamed|eachFrameHas|onlyFramesChange|onlyUnitsAre|onlyOpenUnits|^sweep|opensOverNoUnit|^payload|unitsAreSmall/,
  input: /inputIsPacked|legalFrames|InputIndex/,
  frameFifo: /WritePointer|frameFifoHasRoom/,
  picked: /ByteIsInOnePlace/,
  arrivals: /arrival/,
  requestQueue: /dispatcher_requests/,
  releaseQueue: /scheduler_releases/,
  readRequestQueue: /scheduler_read_requests/,
  unitFifos: /scheduler_(closed|swept)/,
  outputQueue: /egress_queue/,
  writer: /writer_walk|WritersRequest/,
  reader: /reader_walk|ReadersReadRequest|read_request0_is_well_formed/,
  requestLine: /request\d_is_in_line|WriterIsInLine/,
  requestForm: /lemma_request\d_is_well_formed/,
  steps: /lemma_step/,
  fetching: /ReadPointer|fetchesOnly|lemmaFetch/,
  order: /TicketsAreInOrder|fewFramesWait/,
  batchLine: /batch\d+_is_in_line|lemmaInHand/,
  batchForm: /(batch|read_request)\d+_is_well_formed|SchedulersLoneWord/,
  direct: /DirectBeats/,
  quiet: /Quiet|Recent|OvertakesNothing/,
  beatLine: /beat\d_is_in_line|ExitIsInLine|BeatsDoNotWrap|onlyClosedFramesLeave/,
  tickets: /lemmaTickets$|newSlotIsFree|onlyLentSlots/,
  unitQueues: /_are_queued|_are_in_order/,
  closedUnit: /closedUnitIsThere/,
  requestSlots: /request\d_(begins|ends)_right/,
  books: /books\d+$|Extents/,
  slotAllocator: /SlotAllocator/,
  releaseSlots: /has_its_units/,
  singleSlots: /has_its_slot|has_its_extent/,
  freeing: /pagesAreFreedInOrder/,
  linking: /pagesAreLinkedInOrder/,
  wholeUnits: /unitsAreReadWhenWhole/,
  labels: /lemmaSpans|is_in_its_span|has_no_twin/,
  links: /has_its_link/,
  unitSpans: /unit\d_has_its_span/,
  streamSpans: /(Lone|Waste)Span/,
  origins: /has_its_origin|OriginIsNew/,
  heads: /has_its_head/,
  entries: /entry\d_has_its_pages/,
  tables: /LinkersTables/,
  loneWord: /WritersLoneWord/,
  loneFrame: /LinkersLoneFrame/,
  lonePages: /LinkersLone(Page|Head)/,
  batchPages: /has_its_list/,
  readersWord: /ReadersWord/,
  readersPages: /Readers(Page|Way|LonePage)/,
  linkIsThere: /LinkIsThere/,
  carrier: /lemmaCarrier$|CarriersSlot|byteIsToLeave|byteIsInsideItsFrame/,
  requestByte: /request\d_(with|spares)_the_byte/,
  booksByte: /books\d+_with_the_byte/,
  batchByte: /batch\d+_with_the_byte|ByteOfFrameInHand/,
  bytesPage: /ByteHasAPage/,
  stored: /ByteIsInItsPage/,
  inFifo: /ByteIsStored/,
  waiting: /ByteWaits/,
  between: /tally\d+_is_/,
  readOnce: /ByteIs(PlacedOnce|ReadOnce|WrittenFirst)/,
  loneByte: /lone_byte_is_behind/,
  writtenOnce: /ByteIs(Written$|NotOverwritten)/,
  sought: /CarrierIsSought/,
  fetched: /ByteIsFetched/,
  read: /CarrierIsRead/,
  right: /beat\d_is_right/,
  idle: /FramesInside/,
  readersLine: /batch[01]_is_in_line/,
  inHand: /lemmaInHand/,
  extents: /ExtentsAreSmall/,
  slotTickets: /lemmaTickets$/,
  freedSlots: /onlyLentSlots/,
  queuedByte: /waiting_byte/,
  aligned: /IsAligned/,
  carrierFlags: /lemmaCarrier$/,
  port: /byteLeaves|frameHasIts/,
  whenIdle: /WhenIdle/,
  freePages: /newPageIsFree|listsFit/,
};

const GROUPS: Readonly<Record<string, string>> = {
  events: "freeing linking wholeUnits freePages",
  writing: "writer steps requestForm direct",
  scheduling: "releaseQueue readRequestQueue reader batchLine batchForm",
  paging: "writing events labels unitSpans streamSpans loneWord loneFrame",
  reading: "reader readersWord readersLine readRequestQueue batchForm",
  naming: "order slotAllocator books tickets requestSlots singleSlots",
};

/** `topic over cycles: what it uses of those cycles / what it uses of its own`. By default it looks one cycle back. */
const STEPS = `
seam:
input over 2:
requestQueue:
releaseQueue:
readRequestQueue:
unitFifos:
outputQueue:
writer: requestQueue requestForm
reader: readRequestQueue batchForm
picked over 2: input arrivals seam
frameFifo over 3: input fetching arrivals writer
arrivals over 3: input frameFifo picked inFifo fetching writer
requestForm: seam requestQueue writer arrivals steps requestLine
requestLine: seam requestQueue writer arrivals requestForm order fetching steps
steps: requestQueue writer requestLine requestForm order
fetching: writer steps requestForm / writer steps requestLine arrivals requestForm
direct over 3: writing
quiet over 4: writing releaseQueue readRequestQueue reader inHand loneFrame
loneWord over 2: writing
tables over 2:
batchForm: writing scheduling loneFrame loneWord entries tables singleSlots extents tickets
batchLine: paging scheduling naming quiet entries tables requestLine readersWord readersPages batchPages /
    direct
beatLine: writing scheduling outputQueue order quiet loneFrame requestLine
between: / batchLine
order: / outputQueue requestLine steps batchLine beatLine
slotTickets: writing scheduling seam order tickets books singleSlots beatLine requestLine requestSlots quiet
    outputQueue
books: naming seam requestQueue writer steps requestLine requestForm reader beatLine
requestSlots: naming seam requestQueue writer steps requestLine requestForm reader beatLine
releaseSlots: writing scheduling order tickets requestSlots books singleSlots seam requestLine beatLine
singleSlots: scheduling slotAllocator order tickets releaseSlots unitQueues closedUnit unitFifos books seam
    beatLine
freedSlots: reader / singleSlots tickets
slotAllocator over 2: seam
unitQueues: writing scheduling naming seam unitFifos closedUnit releaseSlots quiet requestLine beatLine
closedUnit over 2: scheduling unitFifos seam unitQueues releaseSlots order tickets books
readersWord: reading
loneFrame: paging
labels: events
links: events labels
streamSpans: paging scheduling reading naming readersPages between quiet entries requestLine batchPages
    lonePages / direct
unitSpans: paging scheduling reading naming readersPages seam requestLine beatLine quiet / order singleSlots
    batchLine
origins: paging reading naming readersPages seam requestLine batchLine beatLine / unitSpans order
entries: paging reading naming tables readersPages
lonePages: paging reading readersPages between / streamSpans
heads: writing naming readRequestQueue origins batchForm reader batchLine
batchPages: paging scheduling readersWord readersPages between lonePages entries tables books
readersPages: paging scheduling reading naming links linkIsThere origins heads batchPages quiet
linkIsThere: paging naming links lonePages between reader / reading naming readersPages labels links
    unitSpans streamSpans between
freeing: / reading readersPages unitSpans streamSpans
wholeUnits: writer / writing reading naming readersPages unitSpans
linking: writer / paging naming tables entries lonePages between
carrier: writing scheduling slotAllocator seam order tickets books singleSlots arrivals picked beatLine quiet /
    order
requestByte: seam order carrier requestQueue writer steps requestLine requestForm arrivals picked books tickets
booksByte: seam order carrier requestQueue writer steps requestLine requestForm arrivals picked books tickets requestByte
    requestSlots
batchByte: writing scheduling order carrier requestByte booksByte requestSlots loneFrame loneWord requestLine
    releaseSlots picked arrivals seam
readOnce: writing scheduling order carrier requestByte booksByte quiet requestLine picked arrivals beatLine seam /
    order batchLine carrier booksByte
loneByte: reader / writing reader order between batchLine batchForm batchByte releaseSlots singleSlots
    carrier booksByte requestByte streamSpans labels requestLine loneFrame
bytesPage: paging scheduling reading naming loneByte tables batchPages sought batchByte seam readersPages
    entries lonePages between carrier requestByte booksByte readOnce quiet picked arrivals requestLine beatLine /
    readOnce unitSpans streamSpans order batchLine beatLine
writtenOnce: paging scheduling reading naming loneByte batchPages beatLine seam between readersPages quiet
    entries lonePages tables picked arrivals requestLine carrier requestByte booksByte readOnce bytesPage / readOnce
    bytesPage labels entries lonePages loneByte
inFifo over 3: input frameFifo picked arrivals fetching writer
queuedByte: / arrivals requestLine requestByte requestForm frameFifo fetching steps
waiting: frameFifo picked fetching steps arrivals queuedByte / inFifo arrivals frameFifo
fetched over 2: waiting frameFifo fetching writer steps requestByte requestForm picked requestLine arrivals
aligned over 2: writing fetched requestByte picked carrier readOnce requestLine arrivals
stored over 2: readOnce writtenOnce aligned picked arrivals writer steps requestLine
sought: / reader readersWord readersPages labels readOnce bytesPage batchByte singleSlots carrier order
    between batchForm tickets beatLine readersLine
read over 3: reader sought stored writtenOnce readOnce carrierFlags order beatLine picked arrivals seam
    readersLine
right over 2: writing outputQueue read fetched requestByte booksByte carrier order quiet picked requestLine beatLine
    seam arrivals reader
idle over 2: seam input arrivals order outputQueue
port: / right beatLine outputQueue
whenIdle over 2: idle picked arrivals carrier order input`;

function patternsOf(names = ""): RegExp[] {
  return (names.match(/\w+/g) ?? []).flatMap((name) => {
    if (!(name in TOPICS || name in GROUPS)) throw new RangeError(`there is no topic ${name}`);
    return TOPICS[name] ?? patternsOf(GROUPS[name]);
  });
}

export const TIMELESS = new RegExp(`${TOPICS.writer.source}|${TOPICS.reader.source}`);

export const PARTS: readonly Part[] = [...STEPS.matchAll(/^(\w+)(?: over (\d))?:(.*(?:\n .*)*)/gm)].map(
  ([, topic, cycles = 1, needs]) => {
    const [uses, now] = needs.split("/");
    return {
      proves: patternsOf(topic)[0],
      uses: patternsOf(uses),
      now: patternsOf(now),
      history: Number(cycles),
    };
  },
);
