import { isMissed, type Catch, type FaultResult } from "./hunt.js";

/**
 * Asks `judge` about the faults that are missed so far, by their indexes. Its failure is noted on them and not
 * thrown, so that it does not cost an hour's results.
 */
export async function judgeSurvivors(
  results: readonly FaultResult[],
  judge: (indexes: number[]) => Promise<Catch | undefined>[],
): Promise<FaultResult[]> {
  const indexes = results.flatMap((result, index) => (isMissed(result) ? index : []));
  if (indexes.length === 0) return [...results];
  const verdicts = judge(indexes);
  const judged = [...results];
  await Promise.all(
    indexes.map(async (index, turn) => {
      try {
        judged[index] = { ...results[index], caughtElsewhere: await verdicts[turn] };
      } catch (error) {
        judged[index] = { ...results[index], error: String(error) };
      }
    }),
  );
  return judged;
}
