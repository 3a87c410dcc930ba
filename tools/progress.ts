/** One line on the terminal that says what is going on. In a pipe it says nothing. */
export interface Progress {
  update(detail: string): void;
  /** Wipes the line. */
  done(): void;
}

const REDRAW_MS = 200;
const WIPE_LINE = "\r\x1b[K";

/** Of the tasks under way, the newest is shown. */
const tasks: (() => string)[] = [];

function draw(): void {
  const line = tasks.at(-1)?.() ?? "";
  const printable = line.replace(/\p{Cc}/gu, " ").slice(0, (process.stderr.columns || 80) - 1);
  process.stderr.write(WIPE_LINE + printable);
}

export function startProgress(label: string): Progress {
  if (!process.stderr.isTTY || process.env.TERM === "dumb") return { update() {}, done() {} };
  const started = Date.now();
  let detail = "";
  let drawn = started;
  const task = (): string => `${label} (${Math.round((Date.now() - started) / 1000)} s) ${detail}`;
  const redraw = (): void => {
    drawn = Date.now();
    draw();
  };
  const timer = setInterval(redraw, 1000).unref();
  tasks.push(task);
  redraw();
  return {
    update(text) {
      detail = text;
      if (Date.now() - drawn >= REDRAW_MS) redraw();
    },
    done() {
      clearInterval(timer);
      if (tasks.includes(task)) tasks.splice(tasks.indexOf(task), 1);
      draw();
    },
  };
}

export async function withProgress<T>(label: string, work: (progress: Progress) => Promise<T>): Promise<T> {
  const progress = startProgress(label);
  try {
    return await work(progress);
  } finally {
    progress.done();
  }
}
