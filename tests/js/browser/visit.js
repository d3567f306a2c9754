// Uses the sample page with real audio. It prints a line when it is asked to talk, and at the end
// what the page has shown.

import { launch } from "../../../tools/browsers/launch.js";

const browser = await launch("chromium", "real");
try {
  const page = await browser.newPage();
  const textOf = (selector) => page.$eval(selector, ({ textContent }) => textContent);
  await page.goto(process.argv[2]);
  await page.click("#start");
  await page.waitForSelector("#prompt.urgent");
  console.log("talk");

  await page.waitForSelector("#compare", { visible: true });
  const shown = {
    notice: await textOf("#room-notice"),
    person: await textOf("#person"),
    ours: await textOf("#ours span"),
    isPlayingBack: await page.$eval("#raw audio", ({ paused }) => !paused),
  };
  await page.click("#compare");
  await page.waitForSelector("#theirs", { visible: true });
  console.log(JSON.stringify({ ...shown, theirs: await textOf("#theirs span") }));
} finally {
  await browser.close();
}
