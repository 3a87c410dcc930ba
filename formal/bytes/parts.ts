// The induction of `bytes`, in steps that a solver can take.
import type { Part } from "../proof.js";

/** Statements, by their names. */
const TOPICS: Readonly<Record<string, RegExp>> = {
  seam: /Turns|Unnamed|eachFrameHas|onlyFramesChange|onlyUnitsAre|onlyOpenUnits|^sweep|opensOverNoUnit|^payload|unitsAreSmall/,
  input: /inputIsPacked|legalFrames|InputIndex/,
  frameFifo: /WritePointer|frameFifoHasRoom/,
  picked: /ByteIsInOnePlace/,
  arrivals: /arrival/,
  jobQueue: /dispatcher_jobs/,
  releaseQueue: /scheduler_releases/,
  departureQueue: /scheduler_departures/,
  unitFifos: /scheduler_(closed|swept)/,
  outputQueue: /egress_queue/,
  writer: /writer_walk|WritersJob/,
  reader: /reader_walk|ReadersDeparture|departure0_is_well_formed/,
  jobLine: /job\d_is_in_line|WriterIsInLine/,
  jobForm: /job\d_is_well_formed/,
  steps: /lemma_step/,
  fetching: /ReadPointer|fetchesOnly|lemmaFetch/,
  order: /TicketsAreInOrder|fewFramesWait/,
  batchLine: /batch\d+_is_in_line|lemmaInHand/,
  batchForm: /(batch|departure)\d+_is_well_formed|SchedulersLoneWord/,
  direct: /DirectBeats/,
  quiet: /Quiet|Recent|OvertakesNothing/,
  beatLine: /beat\d_is_in_line|ExitIsInLine|BeatsDoNotWrap|onlyClosedFramesLeave/,
  tickets: /lemmaTickets$|newSlotIsFree|onlyLentSlots/,
  unitQueues: /_are_queued|_are_in_order/,
  closedUnit: /closedUnitIsThere/,
  jobSlots: /job\d_(begins|ends)_right/,
  books: /books\d+$|Extents/,
  ledger: /Ledger/,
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
  tables: /PagersTables/,
  loneWord: /WritersLoneWord/,
  loneFrame: /PagersLoneFrame/,
  lonePages: /PagersLone(Page|Head)/,
  batchPages: /has_its_chain/,
  readersWord: /ReadersWord/,
  readersPages: /Readers(Page|Way|LonePage)/,
  linkIsThere: /LinkIsThere/,
  carrier: /lemmaCarrier$|CarriersSlot|byteIsToLeave|byteIsInsideItsFrame/,
  jobByte: /job\d_(with|spares)_the_byte/,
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
  freePages: /newPageIsFree|chainsFit/,
};

const GROUPS: Readonly<Record<string, string>> = {
  events: "freeing linking wholeUnits freePages",
  writing: "writer steps jobForm direct",
  scheduling: "releaseQueue departureQueue reader batchLine batchForm",
  paging: "writing events labels unitSpans streamSpans loneWord loneFrame",
  reading: "reader readersWord readersLine departureQueue batchForm",
  naming: "order ledger books tickets jobSlots singleSlots",
};

/** `topic over cycles: what it uses of those cycles / what it uses of its own`. By default it looks one cycle back. */
const STEPS = `
seam:
input over 2:
jobQueue:
releaseQueue:
departureQueue:
unitFifos:
outputQueue:
writer: jobQueue jobForm
reader: departureQueue batchForm
picked over 2: input arrivals seam
frameFifo over 3: input fetching arrivals writer
arrivals over 3: input frameFifo picked inFifo fetching writer
jobForm: seam jobQueue writer arrivals steps jobLine
jobLine: seam jobQueue writer arrivals jobForm order fetching steps
steps: jobQueue writer jobLine jobForm order
fetching: writer steps jobForm / writer steps jobLine arrivals jobForm
direct over 3: writing
quiet over 4: writing releaseQueue departureQueue reader inHand loneFrame
loneWord over 2: writing
tables over 2:
batchForm: writing scheduling loneFrame loneWord entries tables singleSlots extents tickets
batchLine: paging scheduling naming quiet entries tables jobLine readersWord readersPages batchPages /
    direct
beatLine: writing scheduling outputQueue order quiet loneFrame jobLine
between: / batchLine
order: / outputQueue jobLine steps batchLine beatLine
slotTickets: writing scheduling seam order tickets books singleSlots beatLine jobLine jobSlots quiet
    outputQueue
books: naming seam jobQueue writer steps jobLine jobForm reader beatLine
jobSlots: naming seam jobQueue writer steps jobLine jobForm reader beatLine
releaseSlots: writing scheduling order tickets jobSlots books singleSlots seam jobLine beatLine
singleSlots: scheduling ledger order tickets releaseSlots unitQueues closedUnit unitFifos books seam
    beatLine
freedSlots: reader / singleSlots tickets
ledger over 2: seam
unitQueues: writing scheduling naming seam unitFifos closedUnit releaseSlots quiet jobLine beatLine
closedUnit over 2: scheduling unitFifos seam unitQueues releaseSlots order tickets books
readersWord: reading
loneFrame: paging
labels: events
links: events labels
streamSpans: paging scheduling reading naming readersPages between quiet entries jobLine batchPages
    lonePages / direct
unitSpans: paging scheduling reading naming readersPages seam jobLine beatLine quiet / order singleSlots
    batchLine
origins: paging reading naming readersPages seam jobLine batchLine beatLine / unitSpans order
entries: paging reading naming tables readersPages
lonePages: paging reading readersPages between / streamSpans
heads: writing naming departureQueue origins batchForm reader batchLine
batchPages: paging scheduling readersWord readersPages between lonePages entries tables books
readersPages: paging scheduling reading naming links linkIsThere origins heads batchPages quiet
linkIsThere: paging naming links lonePages between reader / reading naming readersPages labels links
    unitSpans streamSpans between
freeing: / reading readersPages unitSpans streamSpans
wholeUnits: writer / writing reading naming readersPages unitSpans
linking: writer / paging naming tables entries lonePages between
carrier: writing scheduling ledger seam order tickets books singleSlots arrivals picked beatLine quiet /
    order
jobByte: seam order carrier jobQueue writer steps jobLine jobForm arrivals picked books tickets
booksByte: seam order carrier jobQueue writer steps jobLine jobForm arrivals picked books tickets jobByte
    jobSlots
batchByte: writing scheduling order carrier jobByte booksByte jobSlots loneFrame loneWord jobLine
    releaseSlots picked arrivals seam
readOnce: writing scheduling order carrier jobByte booksByte quiet jobLine picked arrivals beatLine seam /
    order batchLine carrier booksByte
loneByte: reader / writing reader order between batchLine batchForm batchByte releaseSlots singleSlots
    carrier booksByte jobByte streamSpans labels jobLine loneFrame
bytesPage: paging scheduling reading naming loneByte tables batchPages sought batchByte seam readersPages
    entries lonePages between carrier jobByte booksByte readOnce quiet picked arrivals jobLine beatLine /
    readOnce unitSpans streamSpans order batchLine beatLine
writtenOnce: paging scheduling reading naming loneByte batchPages beatLine seam between readersPages quiet
    entries lonePages tables picked arrivals jobLine carrier jobByte booksByte readOnce bytesPage / readOnce
    bytesPage labels entries lonePages loneByte
inFifo over 3: input frameFifo picked arrivals fetching writer
queuedByte: / arrivals jobLine jobByte jobForm frameFifo fetching steps
waiting: frameFifo picked fetching steps arrivals queuedByte / inFifo arrivals frameFifo
fetched over 2: waiting frameFifo fetching writer steps jobByte jobForm picked jobLine arrivals
aligned over 2: writing fetched jobByte picked carrier readOnce jobLine arrivals
stored over 2: readOnce writtenOnce aligned picked arrivals writer steps jobLine
sought: / reader readersWord readersPages labels readOnce bytesPage batchByte singleSlots carrier order
    between batchForm tickets beatLine readersLine
read over 3: reader sought stored writtenOnce readOnce carrierFlags order beatLine picked arrivals seam
    readersLine
right over 2: writing outputQueue read fetched jobByte booksByte carrier order quiet picked jobLine beatLine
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
