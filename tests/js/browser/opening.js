import { after } from "node:test";

import { launch } from "../../../tools/browsers/launch.js";

/** Starts a browser for a file's tests, and returns a function that opens a page in it. */
export async function opener(devices) {
  const browser = await launch(process.env.ECHOCANCEL_BROWSER ?? "chromium", devices);
  after(() => browser.close());
  return async (address = process.env.SITE) => {
    const page = await browser.newPage();
    await page.goto(address);
    return page;
  };
}
