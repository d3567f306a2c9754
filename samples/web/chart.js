// Draws the levels of a run.

import { QUIET_SECONDS, RUN_SECONDS } from "./run.js";

/** @import { Moment } from "./run.js" */

const LOWEST_DB = -80;
const LABEL_HEIGHT = 28;
const STRIP_HEIGHT = 6;

/** Owns a canvas, and the moments that it shows. */
export class Chart {
  #canvas;
  #pen;
  /** @type {Moment[]} */
  #moments = [];

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    const redraw = () => this.show(this.#moments);
    new ResizeObserver(redraw).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  }

  /** @param {Moment[]} moments */
  show(moments) {
    this.#moments = moments;
    // Setting the size also clears it.
    this.#canvas.width = this.#canvas.clientWidth * devicePixelRatio;
    this.#canvas.height = this.#canvas.clientHeight * devicePixelRatio;
    this.#pen.scale(devicePixelRatio, devicePixelRatio);
    this.#drawPhases();
    if (moments.length < 2) return;
    this.#drawLevel("before");
    this.#drawLevel("after");
    this.#drawPerson();
  }

  #drawPhases() {
    const pen = this.#pen;
    const border = this.#x(QUIET_SECONDS);
    this.#useColour("line");
    pen.fillRect(border, 0, 1, this.#canvas.clientHeight);
    this.#useColour("muted");
    pen.font = "13px system-ui, sans-serif";
    pen.fillText("Stay quiet", 10, 20);
    pen.fillText("Talk over it", border + 10, 20);
  }

  /** @param {"before" | "after"} which */
  #drawLevel(which) {
    const pen = this.#pen;
    const moments = this.#moments;
    const bottom = this.#y(LOWEST_DB);
    pen.beginPath();
    pen.moveTo(0, bottom);
    for (const moment of moments) pen.lineTo(this.#x(moment.seconds), this.#y(moment[which]));
    pen.lineTo(this.#x(moments[moments.length - 1].seconds), bottom);
    this.#useColour(which);
    pen.fill();
  }

  #drawPerson() {
    const width = Math.ceil(this.#x(this.#moments[1].seconds)) + 1;
    this.#useColour("person");
    for (const { seconds, stats } of this.#moments) {
      if (stats?.nearActive)
        this.#pen.fillRect(this.#x(seconds), LABEL_HEIGHT, width, STRIP_HEIGHT);
    }
  }

  /** @param {string} name One of style.css. */
  #useColour(name) {
    this.#pen.fillStyle = getComputedStyle(this.#canvas).getPropertyValue(`--${name}`);
  }

  /** @param {number} seconds */
  #x(seconds) {
    return (seconds / RUN_SECONDS) * this.#canvas.clientWidth;
  }

  /** @param {number} decibels */
  #y(decibels) {
    const depth = Math.min(decibels / LOWEST_DB, 1);
    return LABEL_HEIGHT + depth * (this.#canvas.clientHeight - LABEL_HEIGHT);
  }
}
