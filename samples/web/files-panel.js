// The lower panel: two files are dropped or chosen, and the microphone's is cleaned.

import { SAMPLE_RATE, clean } from "./cleaning.js";
import { element, enable, pausePlayers, showNotice, showTake } from "./elements.js";
import { wavFile } from "./sound.js";

/** @import { Stats, Warning } from "echocancel" */

const ROLES = /** @type {const} */ (["mic", "reference"]);
const CONTROLS = ["mic-file", "reference-file", "swap"];
// Dropped files come in any order, so their names say which is which.
const MIC_NAME = /mic|near/i;
const REFERENCE_NAME = /lpb|loopback|ref|speaker|desktop|system/i;
// Finding the echo takes a few seconds. A longer stretch without it is worth telling.
const LONG_UNMATCHED_SECONDS = 8;
const NO_ECHO =
  "No echo of the loudspeaker's file was found in the microphone's, so none was removed. If they " +
  "are the other way round, press Swap. They must start within 30 s of each other.";
// Swapped files seem to be cleaned too, since each is like the other.
const GUESSED =
  "The files' names do not say which is the microphone's, so that was a guess. If it is wrong, " +
  "press Swap.";
const LITTLE_DB = 10;
const LITTLE =
  "Little echo was removed. If the files are the other way round, press Swap. If they start far " +
  "apart, the command line's echocancel process does better.";

/** @type {{ mic?: File, reference?: File }} */
let files = {};
let isBusy = false;

for (const role of ROLES) {
  const input = /** @type {HTMLInputElement} */ (element(`${role}-file`));
  input.onchange = () => {
    if (input.files?.length) choose({ ...files, [role]: input.files[0] });
    input.value = ""; // The same file may be chosen again.
  };
}
element("swap").onclick = () => choose({ mic: files.reference, reference: files.mic });

// A file that misses the panel would otherwise replace the page.
document.ondragover = (event) => {
  event.preventDefault();
  element("drop").classList.add("dragged-over");
};
document.ondragleave = () => element("drop").classList.remove("dragged-over");
document.ondrop = (event) => {
  event.preventDefault();
  element("drop").classList.remove("dragged-over");
  element("drop").scrollIntoView({ block: "nearest" });
  if (!isBusy) takeDropped(Array.from(event.dataTransfer?.files ?? []));
};

/** @param {File[]} dropped */
function takeDropped(dropped) {
  const [first, second] = dropped;
  if (dropped.length === 2) {
    const isSwapped = micScore(second) > micScore(first);
    const [mic, reference] = isSwapped ? [second, first] : [first, second];
    choose({ mic, reference }, micScore(mic) === micScore(reference));
  } else if (dropped.length === 1) {
    const isMic = micScore(first) > 0 || (micScore(first) === 0 && !files.mic);
    choose({ ...files, [isMic ? "mic" : "reference"]: first }, micScore(first) === 0);
  } else {
    showNotice("files-notice", [`Drop two files, not ${dropped.length}.`]);
  }
}

/** @param {File} file */
function micScore({ name }) {
  return Number(MIC_NAME.test(name)) - Number(REFERENCE_NAME.test(name));
}

/**
 * @param {typeof files} chosen
 * @param {boolean} isGuess Whether only the order of dropping has said which is which.
 */
async function choose(chosen, isGuess = false) {
  files = chosen;
  for (const role of ROLES) {
    element(`${role}-name`).textContent = files[role]?.name ?? "Choose a file";
  }
  pausePlayers();
  element("file-takes").hidden = true;
  showNotice("files-notice", []);
  enable(["swap"], true);
  if (!files.mic || !files.reference) return;

  setBusy(true);
  try {
    const problems = await cleanAndShow(files.mic, files.reference);
    showNotice("files-notice", isGuess && !problems.length ? [GUESSED] : problems);
  } catch (error) {
    showNotice("files-notice", [/** @type {Error} */ (error).message]);
  }
  setBusy(false);
}

/** @param {boolean} busy */
function setBusy(busy) {
  isBusy = busy;
  enable(CONTROLS, !busy);
  element("progress").removeAttribute("value");
  element("progress").hidden = !busy;
}

/**
 * Returns what the user should know.
 * @param {File} micFile
 * @param {File} referenceFile
 */
async function cleanAndShow(micFile, referenceFile) {
  /** @type {Warning[]} */
  const warnings = [];
  const { mic, out, history } = await clean(
    micFile,
    referenceFile,
    (share) => element("progress").setAttribute("value", String(share)),
    (warning) => warnings.push(warning),
  );
  const withEcho = history.filter((stats) => stats.echoDetected);
  if (!withEcho.length) return [NO_ECHO];

  const removed = withEcho.map((stats) => stats.erleDb).sort((a, b) => a - b);
  const median = Math.round(removed[Math.floor(removed.length / 2)]);
  const caption = `About ${median} dB less echo, once it was found`;
  showTake("file-raw", wavFile(mic, SAMPLE_RATE), "In mono");
  const player = showTake("file-clean", wavFile(out, SAMPLE_RATE), caption);
  element("download").setAttribute("href", player.src);
  element("download").setAttribute("download", micFile.name.replace(/(\.\w+)?$/, "-clean.wav"));
  element("file-takes").hidden = false;

  // The stretch without echo says the same as a mismatch, in words that suit files.
  const others = warnings.filter(({ code }) => code !== "reference-mismatched");
  const little = median < LITTLE_DB ? [LITTLE] : [];
  return [...little, ...unmatchedStretch(history), ...others.map(({ message }) => message)];
}

/** @param {Stats[]} history One for each second. */
function unmatchedStretch(history) {
  const second = history.findIndex((s) => s.referenceUnmatchedSeconds > LONG_UNMATCHED_SECONDS);
  if (second < 0) return [];
  return [
    `Around ${second} s, no echo of the loudspeaker's file was found for a while. If it was ` +
      "playing aloud then, its echo is still there.",
  ];
}
