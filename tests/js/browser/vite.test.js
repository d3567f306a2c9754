// The tarball as installed in a project, which Vite serves and builds with no settings.

import assert from "node:assert/strict";
import { test } from "node:test";

import { build, createServer, preview } from "vite";

import { opener } from "./opening.js";

const open = await opener("fake");
const local = { host: "127.0.0.1" };
const config = { root: process.env.PROJECT, server: local, preview: local };

async function assertCancels(server) {
  try {
    const page = await open(server.resolvedUrls.local[0]);
    const removed = await page.evaluate(() => window.removedDb());
    assert.ok(removed.length === 3 && removed.every((decibels) => decibels > 30), `${removed}`);
    await page.close();
  } finally {
    await server.close();
  }
}

test("it works from the dev server", async () => {
  await assertCancels(await (await createServer(config)).listen());
});

test("it builds with no warning, and works under another base path", async ({ mock }) => {
  const warn = mock.method(console, "warn");
  await build({ ...config, base: "/app/" });
  assert.deepEqual(warn.mock.calls, []);
  await assertCancels(await preview({ ...config, base: "/app/" }));
});
