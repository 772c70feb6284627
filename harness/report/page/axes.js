// Logarithmic axes that have a place for zero.
import { countText } from "./format.js";

/** Linear up to 1, which lies half a decade from 0. @param {number} value */
function logPosition(value) {
  return value < 1 ? value / 2 : 0.5 + Math.log10(value);
}

// Keeps to the limits and the ticks that it is given.
class ZeroLogScale extends Chart.Scale {
  static id = "zero-log";

  /** @param {unknown} raw */
  parse(raw) {
    return typeof raw === "number" ? raw : null;
  }

  determineDataLimits() {
    ({ min: this.min, max: this.max } = this.getUserBounds());
  }

  buildTicks() {
    return /** @type {{values: number[]}} */ (/** @type {unknown} */ (this.options)).values.map((value) => ({
      value,
    }));
  }

  /** @param {number} value */
  getPixelForValue(value) {
    const start = logPosition(this.min);
    return this.getPixelForDecimal((logPosition(value) - start) / (logPosition(this.max) - start));
  }
}

export function registerAxes() {
  Chart.register(ZeroLogScale);
}

/** @param {string} title */
function axisTitle(title) {
  return { display: title !== "", text: title };
}

/**
 * @param {string} title @param {number} min @param {number} max @param {number[]} values
 * @param {(value: number) => string} say
 */
export function logAxisWith(title, min, max, values, say) {
  return {
    type: "zero-log",
    min,
    max,
    values,
    title: axisTitle(title),
    ticks: { callback: say, maxRotation: 0 },
  };
}

/** Whole decades around the values. @param {string} title @param {number[]} values */
export function logAxis(title, values, say = countText) {
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  const first = least < 1 || values.length === 0 ? 0 : Math.floor(Math.log10(least));
  const last = Math.max(first + 1, Math.ceil(Math.log10(values.reduce((a, b) => Math.max(a, b), 1))));
  const ticks = least < 1 ? [0] : [];
  const steps = last - first <= 2 && first > 0 ? [1, 2, 5] : [1];
  for (let power = first; power < last; ++power) ticks.push(...steps.map((step) => step * 10 ** power));
  ticks.push(10 ** last);
  return logAxisWith(title, ticks[0], 10 ** last, ticks, say);
}

/** @param {number[]} counts */
export function threadsAxis(counts) {
  const ticks = [...new Set(counts)].sort((a, b) => a - b);
  return logAxisWith("threads (N)", ticks[0] / 1.12, ticks[ticks.length - 1] * 1.12, ticks, String);
}

/** @param {string} title @param {(value: number) => string} say */
export function linearAxis(title, say = countText) {
  return {
    type: "linear",
    beginAtZero: true,
    title: axisTitle(title),
    ticks: { callback: say, maxRotation: 0, maxTicksLimit: 8 },
  };
}
