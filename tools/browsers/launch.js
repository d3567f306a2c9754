// Starts the system's Chromium or Firefox, without a window.

import puppeteer from "puppeteer-core";

const CHROMIUM_DEVICES = {
  real: ["--use-fake-ui-for-media-stream"],
  fake: [
    "--use-fake-ui-for-media-stream",
    "--use-fake-device-for-media-stream",
    "--disable-audio-output",
  ],
  refused: [
    "--deny-permission-prompts",
    "--use-fake-device-for-media-stream",
    "--disable-audio-output",
  ],
};

const LAUNCHES = {
  chromium: (devices) => ({
    browser: "chrome",
    executablePath: "/usr/bin/chromium",
    ignoreDefaultArgs: ["--mute-audio"],
    args: [
      "--autoplay-policy=no-user-gesture-required",
      ...CHROMIUM_DEVICES[devices],
      // Chromium does not start as root with its sandbox, and it opens only our own pages.
      ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
    ],
  }),
  firefox: (devices) => ({
    browser: "firefox",
    executablePath: "/usr/bin/firefox-esr",
    extraPrefsFirefox: {
      "media.autoplay.default": 0,
      "media.navigator.permission.disabled": devices !== "refused",
      "media.navigator.streams.fake": devices !== "real",
      "media.volume_scale": devices === "real" ? "1.0" : "0.0",
      "permissions.default.microphone": devices === "refused" ? 2 : 0,
    },
  }),
};

/**
 * `devices` is "real" for the sound server's, or "fake" for a microphone that beeps and a
 * loudspeaker that is silent. With "refused", the user denies a page the microphone.
 */
export function launch(name, devices) {
  // One call into a page may last as long as a benchmark.
  return puppeteer.launch({ ...LAUNCHES[name](devices), protocolTimeout: 0 });
}
