// The upper panel: a run in the room, and its repeat with the browser's own canceller.

import { Chart } from "./chart.js";
import { element, enable, pausePlayers, showNotice, showTake } from "./elements.js";
import { QUIET_SECONDS, run } from "./run.js";
import { SILENCE_DB, wavFile } from "./sound.js";
import { explain, judge, quietLevel } from "./verdict.js";

/** @import { Moment, Run } from "./run.js" */

const PROMPTS = {
  opening: ["Allow the microphone", "Your browser may ask you first."],
  quiet: ["Stay quiet for a moment", "The microphone now hears only the loudspeaker."],
  talking: ["Now talk over it", "Say anything, or count to ten."],
  finished: ["Listen to the difference", "First comes the raw microphone, and then the result."],
  compared: ["Compare the two", "Which keeps more of your voice while both talk?"],
  failed: ["Try it in your room", "Use your loudspeakers. Headphones make no echo."],
};

const chart = new Chart(/** @type {HTMLCanvasElement} */ (element("chart")));
/** @type {number | undefined} The raw level of our last run's quiet part, if it was all echo. */
let echoDb;

element("start").onclick = () => runAndShow("ours", showOurs);
element("compare").onclick = () => runAndShow("theirs", showTheirs);

/**
 * @param {"ours" | "theirs"} canceller
 * @param {(run: Run) => string[]} show It returns what the user should know.
 */
async function runAndShow(canceller, show) {
  /** @type {string[]} */
  const warnings = [];
  pausePlayers();
  enable(["start", "compare"], false);
  showNotice("room-notice", []);
  showPrompt("opening");
  try {
    const result = await run(canceller, showProgress, (message) => warnings.push(message));
    showNotice("room-notice", [...show(result), ...warnings]);
  } catch (error) {
    showPrompt("failed");
    showNotice("room-notice", [explain(/** @type {Error} */ (error))]);
  }
  enable(["start", "compare"], true);
}

/** @param {Moment[]} moments */
function showProgress(moments) {
  const { seconds, before, after, stats } = moments[moments.length - 1];
  chart.show(moments);
  showPrompt(seconds < QUIET_SECONDS ? "quiet" : "talking");
  element("after").textContent = inDecibels(after);
  // The browser tells nothing of its own canceller, and hides the raw microphone.
  element("before").textContent = inDecibels(stats ? before : undefined);
  element("removed").textContent = inDecibels(stats?.echoDetected ? stats.erleDb : undefined);
  element("person").textContent = stats ? (stats.nearActive ? "Talking" : "Quiet") : "–";
}

/** @param {Run} run */
function showOurs(run) {
  const { before, after, sampleRate, moments } = run;
  const { removedDb, problem } = judge(run);
  echoDb = removedDb === undefined ? undefined : quietLevel(before, sampleRate);
  showPrompt("finished");
  showSummary(run, removedDb);
  element("person").textContent = moments.some((m) => m.stats?.nearActive) ? "Heard" : "Not heard";
  element("start").textContent = "Start again";
  element("takes").hidden = false;
  element("theirs").hidden = true;

  const raw = showTake("raw", wavFile(before, sampleRate), "All that it heard");
  const clean = showTake("ours", wavFile(after, sampleRate), caption(removedDb));
  raw.onended = () => play(clean);
  play(raw);
  return problem ? [problem] : [];
}

/** @param {Run} run */
function showTheirs(run) {
  const { after, sampleRate } = run;
  const removedDb = echoDb === undefined ? undefined : echoDb - quietLevel(after, sampleRate);
  const basis = removedDb === undefined ? "" : ", if the volume is unchanged";
  showPrompt("compared");
  showSummary(run, removedDb);
  element("before").textContent = inDecibels(echoDb);
  play(showTake("theirs", wavFile(after, sampleRate), caption(removedDb) + basis));
  return [];
}

/**
 * After a run, the meters show its quiet part.
 * @param {Run} run
 * @param {number | undefined} removedDb
 */
function showSummary({ before, after, sampleRate }, removedDb) {
  element("before").textContent = inDecibels(quietLevel(before, sampleRate));
  element("after").textContent = inDecibels(quietLevel(after, sampleRate));
  element("removed").textContent = inDecibels(removedDb);
}

/** @param {keyof typeof PROMPTS} name */
function showPrompt(name) {
  const [title, hint] = PROMPTS[name];
  // A screen reader would say it again at each change.
  if (element("prompt").textContent === title) return;
  element("prompt").textContent = title;
  element("prompt").classList.toggle("urgent", name === "talking");
  element("hint").textContent = hint;
}

/** @param {number | undefined} removedDb */
function caption(removedDb) {
  if (removedDb === undefined) return "The echo was not measured";
  return `${inDecibels(removedDb)} less echo while you were quiet`;
}

/** @param {number | undefined} value */
function inDecibels(value) {
  if (value === undefined) return "–";
  return value === SILENCE_DB ? "Silent" : `${Math.round(value)} dB`.replace("-", "−");
}

/** @param {HTMLAudioElement} player */
function play(player) {
  // Some browsers play only at a click, and the player has a button for that.
  player.play().catch(() => player.focus());
}
