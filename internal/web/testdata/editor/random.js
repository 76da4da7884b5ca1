const runs = Number(process.env.RUNS ?? 200);
const firstSeed = Number(process.env.SEED ?? 1);

/** Runs check once for each seed. SEED and RUNS in the environment try others. */
export function property(check) {
  for (let seed = firstSeed; seed < firstSeed + runs; seed++) {
    let state = Math.imul(seed, 0x9e3779b1) | 1;
    const below = (n) => {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      return (state >>> 0) % n;
    };
    try {
      check({ below, pick: (list) => list[below(list.length)] });
    } catch (error) {
      throw new Error(`SEED=${seed} RUNS=1: ${error.message}`, { cause: error });
    }
  }
}

const pieces = ["a", "b", "ab", "the", " ", " ", " ", "\n", "\n", "\n\n", "- ", ".", "1", "e\u0301", "😀", "😁", "👩‍👩‍👧", "👍🏽", "🇳🇴", "鯨", "海"];

/** Few and awkward pieces, so that much matches by chance. */
export const awkwardText = (random, most) => Array.from({ length: random.below(most + 1) }, () => random.pick(pieces)).join("");

export const boundaries = (text) => [...[...new Intl.Segmenter().segment(text)].map((segment) => segment.index), text.length];

export function someEdits(random, text, make = () => awkwardText(random, 3)) {
  const places = boundaries(text);
  const edits = [];
  for (let i = random.below(12); i < places.length; i += 1 + random.below(20)) {
    const from = places[i];
    i = Math.min(i + random.pick([0, 0, 1, 2, 9]), places.length - 1);
    edits.push({ from, to: places[i], text: make() });
  }
  return edits;
}
