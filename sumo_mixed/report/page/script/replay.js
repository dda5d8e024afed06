import { Clip } from "./clip.js";
import { CLOCK_FROM_S, clockText } from "./clock.js";
import { fillKey, find } from "./dom.js";
import { Pane } from "./pane.js";
import { isLong, Viewport } from "./viewport.js";

/**
 * @param {ReplayData} data
 * @param {boolean} bySpeed
 */
function replayKey({ looks, speedColours, topSpeed, inks, hasWalkers, roads }, bySpeed) {
  const used = looks.filter(([, , isUsed]) => isUsed).map(([name, ink]) => [name, ink]);
  const speeds = [
    [`0 to ${topSpeed} m/s or more`, `linear-gradient(to right, ${speedColours.join()})`],
    ["CAVs are circled"],
  ];
  const lights = [["Signals"], ["go", inks.go], ["yellow", inks.wait], ["stop (thick)", inks.stop]];
  return [
    ...(bySpeed ? speeds : used),
    ...(hasWalkers ? [["Pedestrian", inks.walker]] : []),
    ...(roads.some((each) => each.heads.length) ? lights : []),
  ];
}

/** Panes on one clock and one view. */
export class Replay {
  #isPlaying = false;
  #request = 0;
  /** When the clock was last moved on, in the browser's milliseconds. */
  #lastMs = 0;

  /**
   * @param {Element} section
   * @param {ReplayData} data
   */
  constructor(section, data) {
    this.data = data;
    this.button = find(section, "#play", HTMLButtonElement);
    this.scrub = find(section, "#scrub", HTMLInputElement);
    this.clock = find(section, "#clock", HTMLElement);
    this.pace = find(section, "#pace", HTMLSelectElement);
    this.colour = find(section, "#replay-colour", HTMLSelectElement);
    this.panes = [...section.querySelectorAll(".pane")].map((each) => new Pane(each, data));
    const { closeUp, bounds, heads, lanes } = data.roads[data.clips[data.pair[0]].roads];
    find(section, ".panes", HTMLElement).classList.toggle("long", isLong(closeUp));
    this.view = new Viewport(section, closeUp, bounds, () => this.#draw());
    this.view.sights = () =>
      heads.length ? heads.map(([, , x, y]) => [x, y]) : lanes.map(({ shape }) => shape.slice(-2));
    [this.scrub.min, this.scrub.max] = data.window.map(String);
    this.time = data.opensAt;
    this.button.onclick = () => this.#setPlaying(!this.#isPlaying);
    this.scrub.oninput = () => {
      this.time = this.scrub.valueAsNumber;
      this.#draw();
    };
    const recolour = () => {
      fillKey(find(section, ".key", HTMLElement), replayKey(data, this.colour.value === "speed"));
      this.#draw();
    };
    this.colour.onchange = recolour;
    this.colour.value = data.bySpeed ? "speed" : "mode";
    recolour();
    for (const pane of this.panes) pane.choice.onchange = () => this.#load(pane);
    for (const control of [this.scrub, ...this.view.canvases]) {
      control.addEventListener("keydown", (event) => {
        if (/** @type {KeyboardEvent} */ (event).key !== " ") return;
        event.preventDefault();
        this.button.click();
      });
    }
  }

  /** Unpack the runs that are picked, and show them. */
  start() {
    return Promise.all(this.panes.map((pane) => this.#load(pane)));
  }

  /** @param {Pane} pane */
  async #load(pane) {
    const place = pane.choice.selectedIndex;
    const clip = await Clip.unpack(this.data, place);
    if (place !== pane.choice.selectedIndex) return; // another was picked meanwhile
    pane.clip = clip;
    this.#draw();
  }

  /** @param {boolean} isPlaying */
  #setPlaying(isPlaying) {
    this.#isPlaying = isPlaying;
    this.button.textContent = isPlaying ? "Pause" : "Play";
    cancelAnimationFrame(this.#request);
    if (!isPlaying) return;
    if (this.time > this.data.window[1] - 1e-3) [this.time] = this.data.window;
    this.#lastMs = performance.now();
    this.#request = requestAnimationFrame(() => this.#advance());
  }

  #advance() {
    const nowMs = performance.now();
    // A tab that was hidden goes on from where it was.
    const seconds = Math.min(nowMs - this.#lastMs, 250) / 1000;
    this.#lastMs = nowMs;
    this.time = Math.min(this.time + seconds * Number(this.pace.value), this.data.window[1]);
    this.#draw();
    if (this.time >= this.data.window[1]) this.#setPlaying(false);
    else this.#request = requestAnimationFrame(() => this.#advance());
  }

  #draw() {
    this.scrub.valueAsNumber = this.time;
    const isClock = this.data.window[0] >= CLOCK_FROM_S;
    this.clock.textContent = isClock ? clockText(this.time, true) : `${this.time.toFixed(0)} s`;
    this.scrub.ariaValueText = this.clock.textContent;
    for (const pane of this.panes) pane.draw(this.view, this.time, this.colour.value === "speed");
  }
}
