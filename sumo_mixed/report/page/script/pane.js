import { find } from "./dom.js";
import { drawGround } from "./ground.js";

/** @import { Clip } from "./clip.js" */
/** @import { Viewport } from "./viewport.js" */

const LAST_CAV_LOOK = 4;
/** @type {Record<string, "go" | "wait" | "stop">} */
const LIGHTS = { G: "go", g: "go", y: "wait", Y: "wait", u: "wait", r: "stop", s: "stop" };

/** Strokes many short lines in few calls, by colour and width. */
class Strokes {
  /** @type {Map<string, {ink: string, width: number, path: Path2D}>} */
  batches = new Map();

  /**
   * @param {string} ink
   * @param {number} width
   * @param {number[]} ends In pixels: left and top, twice.
   */
  add(ink, width, [left, top, toLeft, toTop]) {
    let batch = this.batches.get(ink + width);
    if (!batch) {
      batch = { ink, width, path: new Path2D() };
      this.batches.set(ink + width, batch);
    }
    batch.path.moveTo(left, top);
    batch.path.lineTo(toLeft, toTop);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {CanvasLineCap} cap
   */
  draw(pen, cap) {
    pen.lineCap = cap;
    for (const { ink, width, path } of this.batches.values()) {
      pen.strokeStyle = ink;
      pen.lineWidth = width;
      pen.stroke(path);
    }
  }
}

/** One side of the replay. */
export class Pane {
  /** @type {Clip | null} */
  clip = null;
  #ground = document.createElement("canvas");
  #groundOf = "";

  /**
   * @param {Element} element
   * @param {ReplayData} data
   */
  constructor(element, data) {
    this.data = data;
    this.canvas = find(element, "canvas", HTMLCanvasElement);
    this.choice = find(element, "select", HTMLSelectElement);
    this.totals = [".delay", ".fuel", ".count"].map((name) => find(element, name, HTMLElement));
  }

  /**
   * @param {Viewport} view
   * @param {number} time
   * @param {boolean} bySpeed
   */
  draw(view, time, bySpeed) {
    const { clip, canvas } = this;
    if (!clip || !view.width) return;
    if (this.#groundOf !== `${view.version} ${clip.header.roads}`) {
      this.#groundOf = `${view.version} ${clip.header.roads}`;
      Object.assign(this.#ground, { width: canvas.width, height: canvas.height });
      drawGround(view.pen(this.#ground), view, clip.roads, this.data.inks);
    }
    const [pen, vehicles] = [view.pen(canvas), clip.vehicles(time)];
    pen.drawImage(this.#ground, 0, 0, view.width, view.height);
    this.#drawHeads(pen, view, clip.roads, clip.lights(time));
    this.#drawVehicles(pen, view, vehicles, bySpeed);
    const size = Math.max(0.9 * view.scale, 1.5);
    pen.fillStyle = this.data.inks.walker;
    for (const [x, y] of clip.walkers(time)) {
      pen.fillRect(view.left(x) - size / 2, view.top(y) - size / 2, size, size);
    }
    const [seconds, grams] = clip.totals(time);
    const texts = [`${seconds.toFixed(1)} s`, `${(grams / 1000).toFixed(2)} kg`, vehicles.length];
    for (const [i, text] of texts.entries()) this.totals[i].textContent = `${text}`;
    canvas.dataset.time = `${time}`;
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Viewport} view
   * @param {Roads} roads
   * @param {string[]} letters
   */
  #drawHeads(pen, view, roads, letters) {
    const strokes = new Strokes();
    for (const [movement, isCrossing, x, y, toX, toY] of roads.heads) {
      const light = LIGHTS[letters[movement]];
      if (!light || (isCrossing && view.scale < 1)) continue;
      // Red is also the thicker, for those who cannot tell it from green.
      const bar = Math.max(0.6 * view.scale, 2) * (light === "stop" ? 1.7 : 1);
      const ends = [view.left(x), view.top(y), view.left(toX), view.top(toY)];
      strokes.add(this.data.inks[light], isCrossing ? bar / 3 : bar, ends);
    }
    strokes.draw(pen, view.scale < 1.5 ? "square" : "butt");
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Viewport} view
   * @param {Vehicle[]} vehicles
   * @param {boolean} bySpeed
   */
  #drawVehicles(pen, view, vehicles, bySpeed) {
    const { looks, speedColours, topSpeed, inks } = this.data;
    const [bodies, rings] = [new Strokes(), new Path2D()];
    for (const { x, y, dx, dy, length, speed, look } of vehicles) {
      const [left, top, long] = [view.left(x), view.top(y), Math.max(length * view.scale, 3)];
      if (Math.min(left, top, view.width - left, view.height - top) < -long) continue;
      const wide = Math.max((length < 3 ? 0.8 : length > 7 ? 2.5 : 2) * view.scale, 2.2);
      const shade = Math.floor((Math.max(speed, 0) / topSpeed) * speedColours.length);
      const ink = bySpeed ? speedColours[Math.min(shade, speedColours.length - 1)] : looks[look][1];
      bodies.add(ink, wide, [left, top, left - dx * long, top + dy * long]);
      if (!(bySpeed && look && look <= LAST_CAV_LOOK)) continue;
      const [middleLeft, middleTop] = [left - (dx * long) / 2, top + (dy * long) / 2];
      rings.moveTo(middleLeft + 0.8 * long, middleTop);
      rings.arc(middleLeft, middleTop, 0.8 * long, 0, 2 * Math.PI);
    }
    pen.strokeStyle = inks.text;
    pen.lineWidth = Math.min(view.scale / 2, 1.5);
    pen.stroke(rings);
    bodies.draw(pen, "butt");
  }
}
