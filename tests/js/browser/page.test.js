// samples/web, as a visitor uses it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { ratioDb } from "../node/scenes.js";
import { opener } from "./opening.js";

const [open, openRefusing] = await Promise.all([opener("fake"), opener("refused")]);
const sample = (name) => readFileSync(`${process.env.SAMPLES}/${name}`, "base64");

async function textOf(page, selector) {
  const element = await page.waitForSelector(selector, { visible: true });
  return element.evaluate(({ textContent }) => textContent);
}

/** `files` has each one's name and its content, as base 64. */
function drop(page, files) {
  return page.evaluate((files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, content] of Object.entries(files)) {
      dataTransfer.items.add(new File([Uint8Array.fromBase64(content)], name));
    }
    document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
  }, files);
}

function soundOf(page, selector) {
  return page.$eval(selector, async ({ src }) => {
    const file = await (await fetch(src)).arrayBuffer();
    const sound = await new OfflineAudioContext(1, 1, 8000).decodeAudioData(file);
    return [...sound.getChannelData(0)];
  });
}

test("two dropped files are cleaned, in either order", async () => {
  const page = await open();
  await drop(page, {
    "a_lpb.wav": sample("farend_lpb.wav"),
    "a_mic.wav": sample("farend_mic.wav"),
  });
  assert.match(await textOf(page, "#file-clean"), /About \d\d dB less echo/);
  const raw = await soundOf(page, "#file-raw audio");
  const clean = await soundOf(page, "#file-clean audio");
  assert.equal(clean.length, raw.length);
  assert.ok(ratioDb(raw, clean) > 25);
  assert.equal(await page.$eval("#download", ({ download }) => download), "a_mic-clean.wav");
});

test("a guess at which file is which is told, and can be corrected", async () => {
  const page = await open();
  await drop(page, { "1.wav": sample("farend_lpb.wav"), "2.wav": sample("farend_mic.wav") });
  assert.match(await textOf(page, "#files-notice"), /guess.*press Swap/);
  await page.click("#swap");
  assert.match(await textOf(page, "#file-clean"), /About \d\d dB less echo/);
  assert.ok(await page.$eval("#files-notice", ({ hidden }) => hidden));
});

test("files that cannot be cleaned get a reason, and no result", async () => {
  const page = await open();
  await drop(page, { "a.wav": sample("farend_mic.wav"), "b.txt": sample("README.md") });
  assert.match(await textOf(page, "#files-notice"), /cannot read b\.txt/);
  await drop(page, {
    "a.wav": sample("farend_mic.wav"),
    "b.wav": sample("farend-sentence_lpb.wav"),
  });
  assert.match(await textOf(page, "#files-notice"), /No echo.*Swap/);
  assert.ok(await page.$eval("#file-takes", ({ hidden }) => hidden));
});

test("a refused microphone is explained", async () => {
  const page = await openRefusing();
  await page.click("#start");
  assert.match(await textOf(page, "#room-notice"), /refused\. Allow it/);
});

test("with headphones it claims nothing, and at no time does it send anything", async () => {
  const page = await open();
  const requests = [];
  page.on("request", (request) => requests.push(`${request.method()} ${request.url()}`));
  await page.click("#start");
  assert.match(await textOf(page, "#room-notice"), /No echo.*headphones/);
  assert.match(await textOf(page, "#ours"), /not measured/);
  const isOwnFile = new RegExp(`^GET (${process.env.SITE}[\\w/.-]+$|blob:|data:)`);
  assert.ok(requests.length > 0);
  assert.deepEqual(
    requests.filter((request) => !isOwnFile.test(request)),
    [],
  );
});
