// Sounds with a known echo path.

export const RATE = 16000;

/** Seeded noise in bursts, which come and go as syllables do. */
export function bursts(seconds, seed = 1) {
  const random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) | 0) / 2 ** 31;
  let level = 0;
  return Float32Array.from({ length: seconds * RATE }, (_, n) => {
    if (n % 2000 === 0) level = 0.2 * random() ** 2;
    return level * random();
  });
}

/** A direct sound after 50 ms, and reflections that die away. */
export function echoOf(played) {
  const echo = new Float32Array(played.length);
  for (let path = 0; path < 30; path++) {
    const delay = 800 + 11 * path + path ** 2;
    const gain = path === 0 ? 0.5 : 0.15 * (-0.95) ** path;
    for (let n = delay; n < echo.length; n++) echo[n] += gain * played[n - delay];
  }
  return echo;
}

export function ratioDb(first, second) {
  const energy = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 1e-20);
  return 10 * Math.log10(energy(first) / energy(second));
}

/** Calls `step` with the bounds of each block of 10 ms, and joins what it returns. */
export function inBlocks(length, step) {
  const out = new Float32Array(length);
  for (let at = 0; at < length; at += RATE / 100) out.set(step(at, at + RATE / 100), at);
  return out;
}
