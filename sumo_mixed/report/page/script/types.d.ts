// What the report's Python writes into the page. Lengths are in metres, and times in seconds.

declare const uPlot: typeof import("uplot");

/** A missing figure is null. */
type Numbers = (number | null)[];
/** The centre's x and y, the width and the height. */
type Box = [number, number, number, number];
/** The time of the first frame, and the time between frames. */
type Clock = [number, number];

interface Lane {
  kind: "road" | "junction" | "footway" | "crossing" | "walking_area";
  length_m: number;
  width_m: number;
  /** x and y by turns. */
  shape: number[];
}

interface Roads {
  lanes: Lane[];
  nodes: number[][];
  /** A movement, whether it is a crossing's, and the x and y of its bar's two ends. */
  heads: [number, boolean, number, number, number, number][];
  bounds: Box;
  closeUp: Box;
}

interface Series {
  name: string;
  x: number[];
  y: Numbers;
  /** Half of each point's interval. */
  half?: Numbers;
}

interface Chart {
  x: string;
  y: string;
  series: Series[];
  hasPoints?: boolean;
  /** Whether x is the time of the simulation. */
  isTime?: boolean;
  isFromZero?: boolean;
  height?: number;
}

interface Figures {
  delay: Numbers;
  change: Numbers;
  half: Numbers;
}

/** One row of the summary. The last three have an entry for each signal. */
interface Layer {
  network: number;
  name: string;
  baseline: string;
  seeds: number;
  greensSeed: number;
  links: Figures;
  signals: Figures;
  letters: string[];
  tables: string[][][];
  greens: Series[][];
}

interface Scale {
  limits: number[];
  colours: string[];
}

/** One scenario's. */
interface MapNetwork {
  roads: Roads;
  links: { name: string; street: string; lane: number; lanes: number }[];
  /** 1 where traffic keeps right, and -1 where left. */
  side: number;
  signals: { id: string; title: string; at: [number, number] }[];
}

interface MapData {
  networks: MapNetwork[];
  headings: string[];
  layers: Layer[];
  first: number;
  delayScale: Scale;
  changeScale: Scale;
}

interface PageData {
  map: MapData | null;
  charts: Chart[];
  palette: string[];
}

/** The rest of a clip is in the element `clip-N`, and is unpacked only once it is picked. */
interface ClipHeader {
  roads: number;
  clock: Clock;
  walkClock: Clock;
  signals: string;
}

interface SignalLog {
  /** The movement of its first letter. */
  first: number;
  times: number[];
  states: string[];
}

interface ReplayData {
  roads: Roads[];
  clips: ClipHeader[];
  pair: number[];
  window: [number, number];
  quantum: number;
  /** A name, a colour, and whether any vehicle has it. */
  looks: [string, string, boolean][];
  hasWalkers: boolean;
  inks: Record<"ground" | "road" | "footway" | "walker" | "go" | "wait" | "stop" | "text", string>;
  speedColours: string[];
  topSpeed: number;
  bySpeed: boolean;
  opensAt: number;
}

/** A point, and the direction of travel as a unit vector. */
interface Pose {
  x: number;
  y: number;
  dx: number;
  dy: number;
}

/** `x` and `y` are those of its front. */
interface Vehicle extends Pose {
  length: number;
  speed: number;
  look: number;
}
