import { fillKey, find } from "./dom.js";
import { drawGround } from "./ground.js";
import { Panel } from "./panel.js";
import { drawStreetNames } from "./streets.js";
import { isLong, Viewport } from "./viewport.js";

const MAP_INKS = { ground: "#fbfcfd", road: "#dde2e7", footway: "#eef1f4", text: "#5a646e" };
const TIE_INK = "#9aa3ac";
const SIGNAL_RADIUS = 11;

/** @param {Scale} scale */
function scaleKey({ limits, colours }) {
  return colours.map((ink, i) => {
    if (i === 0) return [`up to ${limits[0]}`, ink];
    return [i < limits.length ? `${limits[i - 1]} to ${limits[i]}` : `over ${limits[i - 1]}`, ink];
  });
}

/** @param {string} ink */
function isDark(ink) {
  const [red, green, blue] = [1, 3, 5].map((at) => Number.parseInt(ink.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue < 135;
}

/**
 * @param {Figures} figures
 * @param {number} i
 */
function figuresText({ delay, change, half }, i) {
  const [own, moved, margin] = [delay[i], change[i], half[i]];
  if (own === null) return "no traffic";
  if (moved === null) return `${own.toFixed(1)} s`;
  const interval = margin === null ? "" : ` ± ${margin.toFixed(1)}`;
  return `${own.toFixed(1)} s (${moved < 0 ? "" : "+"}${moved.toFixed(1)}${interval} s)`;
}

/** Links and signals, coloured by delay or by its change. */
export class NetworkMap {
  /** @type {Path2D[]} */
  #paths = [];

  /**
   * @param {Element} section
   * @param {MapData} data
   * @param {string[]} palette
   */
  constructor(section, data, palette) {
    this.data = data;
    this.canvas = find(section, "canvas", HTMLCanvasElement);
    this.key = find(section, ".key", HTMLElement);
    this.layers = find(section, "#layer", HTMLSelectElement);
    this.colour = find(section, "#map-colour", HTMLSelectElement);
    this.signals = find(section, "#junction", HTMLSelectElement);
    this.panel = new Panel(find(section, "#panel", HTMLElement), data, palette);
    for (const { name } of data.layers) this.layers.add(new Option(name));
    this.layers.selectedIndex = data.first;
    this.#listSignals();
    const { bounds } = this.network.roads;
    find(section, ".sides", HTMLElement).classList.toggle("long", isLong(bounds));
    this.view = new Viewport(section, bounds, bounds, () => this.#draw());
    this.view.sights = () =>
      this.network.signals.length
        ? [this.network.signals[this.signals.selectedIndex].at]
        : this.network.roads.lanes.map(({ shape }) => shape.slice(-2));
    for (const each of [this.colour, this.signals]) each.onchange = () => this.#update();
    this.layers.onchange = () => {
      this.#listSignals();
      this.#update();
    };
    this.view.onClick = (event) => {
      const signal = this.#signalAt(event);
      if (signal < 0) return;
      this.signals.selectedIndex = signal;
      this.#update();
    };
    const tip = find(section, ".tip", HTMLElement);
    this.canvas.addEventListener("mousemove", (event) => {
      tip.textContent = this.#tipAt(event);
      tip.hidden = !tip.textContent;
      this.canvas.style.cursor = this.#signalAt(event) < 0 ? "" : "pointer";
    });
    this.canvas.onmouseleave = () => {
      tip.hidden = true;
    };
    this.#update();
  }

  get layer() {
    return this.data.layers[this.layers.selectedIndex];
  }

  get network() {
    return this.data.networks[this.layer.network];
  }

  /** A variant may have others. The chosen one stays, or else the worst is taken. */
  #listSignals() {
    const [{ signals }, chosen] = [this.network, this.signals.selectedOptions[0]?.text];
    this.signals.replaceChildren(...signals.map(({ title }) => new Option(title)));
    const kept = signals.findIndex(({ title }) => title === chosen);
    const delays = this.layer.signals.delay.map((delay) => delay ?? 0);
    this.signals.selectedIndex = kept < 0 ? delays.indexOf(Math.max(...delays)) : kept;
    this.signals.labels[0].hidden = this.panel.element.hidden = !signals.length;
  }

  #update() {
    const { data, layer, colour } = this;
    colour.options[1].disabled = !layer.baseline;
    if (!layer.baseline) colour.value = "delay";
    const ties = layer.seeds > 1 ? ["a tie", TIE_INK] : ["One seed, so these may be chance"];
    const entries =
      colour.value === "delay"
        ? [["Delay (s)"], ...scaleKey(data.delayScale)]
        : [[`Change from ${layer.baseline} (s)`], ...scaleKey(data.changeScale), ties];
    fillKey(this.key, entries);
    if (this.network.signals.length) this.panel.show(layer, this.signals.selectedIndex);
    this.#draw();
  }

  /**
   * @param {Figures} figures
   * @param {number} i
   * @returns {string} Empty where there is no figure.
   */
  #ink({ delay, change, half }, i) {
    const isChange = this.colour.value === "change";
    const [value, margin] = isChange ? [change[i], half[i]] : [delay[i], null];
    if (value === null) return "";
    if (margin !== null && Math.abs(value) <= margin) return TIE_INK;
    const { limits, colours } = isChange ? this.data.changeScale : this.data.delayScale;
    return colours[limits.filter((limit) => limit < value).length];
  }

  /**
   * @param {number[]} shape
   * @param {number} right In pixels.
   */
  #shifted(shape, right) {
    const path = new Path2D();
    for (let i = 0; i < shape.length; i += 2) {
      const [from, to] = [Math.max(i - 2, 0), Math.min(i + 2, shape.length - 2)];
      const [dx, dy] = [shape[to] - shape[from], shape[to + 1] - shape[from + 1]];
      const by = right / (Math.hypot(dx, dy) || 1);
      path.lineTo(this.view.left(shape[i]) + dy * by, this.view.top(shape[i + 1]) + dx * by);
    }
    return path;
  }

  #draw() {
    const { view, network: data, layer } = this;
    if (!view.width) return;
    const pen = view.pen(this.canvas);
    drawGround(pen, view, data.roads, MAP_INKS);
    this.#paths = data.links.map(({ lane, lanes }, i) => {
      const { shape, width_m } = data.roads.lanes[lane];
      const real = lanes * width_m * view.scale;
      const width = Math.max(0.7 * real, 4);
      // From afar, the two ways of a street are moved apart so that both show.
      const path = this.#shifted(shape, (data.side * Math.max(width + 1.5 - real, 0)) / 2);
      const ink = this.#ink(layer.links, i);
      if (ink) {
        Object.assign(pen, { strokeStyle: "#78828c", lineWidth: width + 1 }).stroke(path);
        Object.assign(pen, { strokeStyle: ink, lineWidth: width }).stroke(path);
      }
      return path;
    });
    drawStreetNames(pen, view, data);
    pen.font = "bold 12px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    for (const [i, { at }] of data.signals.entries()) {
      const [left, top] = [view.left(at[0]), view.top(at[1])];
      const ink = this.#ink(layer.signals, i) || MAP_INKS.road;
      pen.beginPath();
      pen.arc(left, top, SIGNAL_RADIUS, 0, 2 * Math.PI);
      pen.lineWidth = i === this.signals.selectedIndex ? 7 : 2;
      Object.assign(pen, { strokeStyle: "#1c2126", fillStyle: ink }).stroke();
      pen.fill();
      pen.fillStyle = isDark(ink) ? "#fff" : "#000";
      pen.fillText(layer.letters[i], left, top + 1);
    }
  }

  /** @param {MouseEvent} event */
  #signalAt({ offsetX, offsetY }) {
    const apart = this.network.signals.map(({ at }) =>
      Math.hypot(this.view.left(at[0]) - offsetX, this.view.top(at[1]) - offsetY),
    );
    const least = Math.min(...apart);
    return least <= 1.6 * SIGNAL_RADIUS ? apart.indexOf(least) : -1;
  }

  /** @param {MouseEvent} event */
  #tipAt(event) {
    const [{ network: data, layer }, signal] = [this, this.#signalAt(event)];
    if (signal >= 0) return `${data.signals[signal].title}: ${figuresText(layer.signals, signal)}`;
    const pen = this.view.pen(this.canvas);
    pen.resetTransform();
    for (const width of [4, 12]) {
      pen.lineWidth = width;
      const link = this.#paths.findIndex((path) =>
        pen.isPointInStroke(path, event.offsetX, event.offsetY),
      );
      if (link >= 0) return `${data.links[link].name}: ${figuresText(layer.links, link)}`;
    }
    return "";
  }
}
