import { textOf, unpackIntegers, unpackJson } from "./unpack.js";

/** Closer than this, two lanes start side by side, so a move between them is a lane change. */
const ABREAST_M = 1;

/** @param {number[]} shape */
function distancesAlong(shape) {
  const marks = [0];
  for (let i = 2; i < shape.length; i += 2) {
    marks.push(marks[i / 2 - 1] + Math.hypot(shape[i] - shape[i - 2], shape[i + 1] - shape[i - 1]));
  }
  return marks;
}

/**
 * @param {Pose} from
 * @param {Pose} to
 * @param {number} share
 * @returns {Pose}
 */
function blend(from, to, share) {
  const [dx, dy] = [from.dx + (to.dx - from.dx) * share, from.dy + (to.dy - from.dy) * share];
  const size = Math.hypot(dx, dy) || 1;
  const [x, y] = [from.x + (to.x - from.x) * share, from.y + (to.y - from.y) * share];
  return { x, y, dx: dx / size, dy: dy / size };
}

/**
 * The last place in `sorted` whose value is at most `value`, or 0.
 * @param {ArrayLike<number>} sorted
 * @param {number} value
 */
function lastUpTo(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/**
 * Calls `visit` for each track that is there at `time`, with its samples either side.
 * @param {Clock} clock
 * @param {Int32Array} firsts Each track's first frame.
 * @param {Int32Array} counts Each track's number of frames.
 * @param {number} time
 * @param {(track: number, before: number, after: number, share: number) => void} visit
 */
function eachTrack([start, interval], firsts, counts, time, visit) {
  const frame = Math.floor((time - start) / interval + 1e-6);
  const share = Math.max((time - start) / interval - frame, 0);
  for (let track = 0, offset = 0; track < firsts.length; offset += counts[track++]) {
    const own = frame - firsts[track];
    if (own < 0 || own >= counts[track]) continue;
    visit(track, offset + own, offset + Math.min(own + 1, counts[track] - 1), share);
  }
}

/** One run, at any moment. */
export class Clip {
  /**
   * @param {ReplayData} data
   * @param {number} place
   */
  static async unpack(data, place) {
    const header = data.clips[place];
    const parts = [unpackIntegers(textOf(`clip-${place}`)), unpackJson(header.signals)];
    return new Clip(data, header, await parts[0], await parts[1]);
  }

  /**
   * @param {ReplayData} data
   * @param {ClipHeader} header
   * @param {Int32Array[]} columns In the order of replay.py.
   * @param {SignalLog[]} signals
   */
  constructor(data, header, columns, signals) {
    const [firsts, counts, lengths, stays, lanes, laneStarts, odometer, looks, ...rest] = columns;
    this.tracks = { firsts, counts, lengths, odometer, looks };
    const stayFirsts = new Int32Array(stays.length);
    for (let i = 1; i < stays.length; i++) stayFirsts[i] = stayFirsts[i - 1] + stays[i - 1];
    /** A stay is a vehicle's time on one lane. */
    this.stays = { firsts: stayFirsts, lanes, laneStarts };
    this.walks = { firsts: rest[0], counts: rest[1], x: rest[2], y: rest[3] };
    this.centiseconds = rest[4];
    this.grams = rest[5];
    this.header = header;
    this.signals = signals;
    this.quantum = data.quantum;
    this.roads = data.roads[header.roads];
    this.marks = this.roads.lanes.map((lane) => distancesAlong(lane.shape));
  }

  /**
   * @param {number} number
   * @param {number} along A lane's length need not be that of its shape.
   * @returns {Pose}
   */
  #onLane(number, along) {
    const [{ shape, length_m }, marks] = [this.roads.lanes[number], this.marks[number]];
    const at = Math.min(Math.max(along / length_m, 0), 1) * marks[marks.length - 1];
    const part = Math.min(lastUpTo(marks, at), marks.length - 2);
    const [x, y, size] = [shape[2 * part], shape[2 * part + 1], marks[part + 1] - marks[part]];
    if (!size) return { x, y, dx: 1, dy: 0 };
    const [dx, dy] = [(shape[2 * part + 2] - x) / size, (shape[2 * part + 3] - y) / size];
    return { x: x + dx * (at - marks[part]), y: y + dy * (at - marks[part]), dx, dy };
  }

  /**
   * @param {number} before
   * @param {number} after
   * @param {number} share
   */
  #pose(before, after, share) {
    const [{ odometer }, { firsts, lanes, laneStarts }] = [this.tracks, this.stays];
    const stay = lastUpTo(firsts, before);
    const at = (odometer[before] + (odometer[after] - odometer[before]) * share) * this.quantum;
    const start = laneStarts[stay] * this.quantum;
    const here = this.#onLane(lanes[stay], at - start);
    if (!share || firsts[stay + 1] !== after) return here;
    const nextStart = laneStarts[stay + 1] * this.quantum;
    const there = this.#onLane(lanes[stay + 1], at - nextStart);
    if (Math.abs(nextStart - start) < ABREAST_M) return blend(here, there, share);
    const end = start + this.roads.lanes[lanes[stay]].length_m;
    if (at >= nextStart) return there;
    // Between the two, it was on a lane that no frame saw.
    return at <= end ? here : blend(here, there, (at - end) / (nextStart - end));
  }

  /** @param {number} time */
  vehicles(time) {
    const [{ firsts, counts, lengths, odometer, looks }, { clock }] = [this.tracks, this.header];
    /** @type {Vehicle[]} */
    const found = [];
    // A run's first frame can lie a little after the start of the common clock.
    const from = time > clock[0] - clock[1] ? Math.max(time, clock[0]) : time;
    eachTrack(clock, firsts, counts, from, (track, before, after, share) => {
      const { x, y, dx, dy } = this.#pose(before, after, share);
      const earlier = counts[track] > 1 ? after - 1 : after;
      const speed = ((odometer[after] - odometer[earlier]) * this.quantum) / clock[1];
      found.push({
        x,
        y,
        dx,
        dy,
        length: lengths[track] * this.quantum,
        speed,
        look: looks[before],
      });
    });
    return found;
  }

  /** @param {number} time */
  walkers(time) {
    const { firsts, counts, x, y } = this.walks;
    /** @type {number[][]} */
    const found = [];
    eachTrack(this.header.walkClock, firsts, counts, time, (_, before, after, share) => {
      found.push(
        [x, y].map((of) => (of[before] + (of[after] - of[before]) * share) * this.quantum),
      );
    });
    return found;
  }

  /**
   * SUMO's letter for each movement.
   * @param {number} time
   */
  lights(time) {
    /** @type {string[]} */
    const letters = [];
    for (const { first, times, states } of this.signals) {
      const state = states[lastUpTo(times, time + 1e-6)] ?? "";
      for (let i = 0; i < state.length; i++) letters[first + i] = state[i];
    }
    return letters;
  }

  /**
   * The mean delay in seconds and the fuel in grams, so far.
   * @param {number} time
   */
  totals(time) {
    const [start, interval] = this.header.clock;
    const frame = Math.floor((time - start) / interval + 1e-6);
    const last = Math.min(Math.max(frame, 0), this.grams.length - 1);
    return [this.centiseconds[last] / 100, this.grams[last]];
  }
}
