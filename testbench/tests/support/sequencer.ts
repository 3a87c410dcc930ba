import { BaseSequencer, type TestSpecification } from "vitest/node";

const LONGEST = /\/(formal\/(proofs|bytes)|synth\/budget|bench\/card)\.test\.ts$/;

/** Starts the files that take minutes first, so that none of them is left to run alone at the end. */
export default class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) => (LONGEST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}
