// Reads what packing.py wrote. A chunk of signal is unpacked only when someone looks at it.

const GAP = -32768;
const CACHED_CHUNKS = 200;

export async function unpack(text, Type = Uint8Array) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}

async function decode(text, rowCount) {
  const bytes = await unpack(text);
  const [rate, step, ...offsets] = new Float64Array(bytes.buffer, 0, 2 + rowCount);
  const planes = bytes.subarray(8 * (2 + rowCount));
  const half = planes.length / 2;
  let [level, at] = [0, 0];
  const rows = offsets.map((offset) => {
    const values = new Float32Array(half / rowCount);
    for (let i = 0; i < values.length; i++, at++) {
      const folded = planes[at] | (planes[half + at] << 8);
      level = ((level + ((folded >>> 1) ^ -(folded & 1))) << 16) >> 16;
      values[i] = level === GAP ? Number.NaN : offset + step * level;
    }
    return values;
  });
  return { rate, rows };
}

export class Signal {
  #cache = new Map();

  constructor(data, text) {
    Object.assign(this, { text, length: data.chunks.length, sizes: data.chunks.sizes });
    this.rowCount = 2 * data.leads.length;
    let total = 0;
    this.stops = this.sizes.map((size) => {
      total += size;
      return total;
    });
  }

  #chunk(number) {
    const stop = this.stops[number];
    const chunk =
      this.#cache.get(number) ??
      decode(this.text.slice(stop - this.sizes[number], stop), this.rowCount);
    this.#cache.delete(number);
    this.#cache.set(number, chunk);
    if (this.#cache.size > CACHED_CHUNKS) this.#cache.delete(this.#cache.keys().next().value);
    return chunk;
  }

  /** Tell whether the signal at a moment is in the page. */
  holds(time) {
    return this.sizes[Math.floor(time / this.length)] > 0;
  }

  /** Return the pieces between two times. Their rows are the raw leads, then the cleaned ones. */
  async read(start, stop) {
    const first = Math.max(Math.floor(start / this.length), 0);
    const last = Math.min(Math.floor(stop / this.length), this.sizes.length - 1);
    const pieces = [];
    for (let number = first; number <= last; number++) {
      const origin = number * this.length;
      if (!this.sizes[number]) {
        pieces.push({ start: origin, stop: origin + this.length, rows: null });
        continue;
      }
      const { rate, rows } = await this.#chunk(number);
      const from = Math.max(Math.floor((start - origin) * rate), 0);
      const to = Math.ceil((stop - origin) * rate) + 1;
      pieces.push({
        start: origin + from / rate,
        rate,
        rows: rows.map((r) => r.subarray(from, to)),
      });
    }
    return pieces;
  }
}

/** Join one row of some pieces, and put its baseline at zero. */
export function samplesOf(pieces, row) {
  const [times, values] = [[], []];
  for (const { start, rate, rows } of pieces) {
    (rows ? rows[row] : [Number.NaN]).forEach((value, i) => {
      times.push(rows ? start + i / rate : start);
      values.push(value);
    });
  }
  const stride = Math.ceil(values.length / 500);
  const some = Float32Array.from(values.filter((v, i) => i % stride === 0 && !Number.isNaN(v)));
  const baseline = some.sort()[some.length >> 1] ?? 0;
  return { times, values: values.map((value) => value - baseline) };
}
