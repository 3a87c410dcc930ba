const KEPT_ROWS = 16384;

/** A row for each connection. When there are too many, the quieter half is forgotten. */
export class Ranking<Row extends { framesIn: number }> {
  rows = new Map<string, Row>();

  /** `first` makes the row of a connection that has none. */
  rowFor(connection: string, first: () => Row): Row {
    const known = this.rows.get(connection);
    if (known) return known;
    if (this.rows.size >= 2 * KEPT_ROWS) this.rows = new Map(this.busiest(KEPT_ROWS));
    const row = first();
    this.rows.set(connection, row);
    return row;
  }

  busiest(count: number): [string, Row][] {
    return [...this.rows].sort(([, a], [, b]) => b.framesIn - a.framesIn).slice(0, count);
  }
}
