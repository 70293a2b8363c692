// Words and numbers in the reader's language.

import { study } from "report/data";
import { state } from "report/state";

const strings = JSON.parse(document.getElementById("strings").textContent);

export const locale = () => strings[state.lang].locale;

export const has = (key) => Object.hasOwn(strings[state.lang], key);

/** The string `key` with its {blanks} filled. A `count` of 1 takes "key.one" if there is one. */
export function t(key, blanks = {}) {
  const chosen = blanks.count === 1 && has(`${key}.one`) ? `${key}.one` : key;
  if (!has(chosen)) console.error(`there is no string ${key} in ${state.lang}`);
  return (strings[state.lang][chosen] ?? key).replace(/\{(\w+)\}/g, (_, name) =>
    typeof blanks[name] === "number" ? whole(blanks[name]) : blanks[name],
  );
}

/** A translation where there is one; otherwise the user's own word. */
export const tOr = (prefix, word) => (has(`${prefix}.${word}`) ? t(`${prefix}.${word}`) : word);

const labelled = (name) => Object.hasOwn(study.labels, name) && study.labels[name][state.lang];

/** `mse.labels.label_of`: what readers see in place of one of the study's names. */
export const label = (name) =>
  labelled(name) ||
  name
    .split(", ")
    .map((part) => labelled(part) || part)
    .join(", ");

/** A rule that was named in the room keeps that name. */
export const nameOf = (rule) => (rule.note || rule.ownLook ? rule.name : label(rule.name));

export const day = (date) =>
  new Date(date).toLocaleDateString(locale(), { dateStyle: "long", timeZone: "UTC" });

const formats = new Map();

function format(value, options) {
  if (!Number.isFinite(value)) return "–";
  const key = JSON.stringify([state.lang, options]);
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat(locale(), { useGrouping: "always", ...options }));
  }
  return formats.get(key).format(value);
}

export const whole = (value) => format(value, { maximumFractionDigits: 0 });

export const power = (exponent) =>
  `10${[...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")}`;

/** So many significant digits, or whole units if that is more and `rough` is not set. */
export function number(value, digits = 3, rough = false) {
  const size = Math.abs(value);
  if (size >= 1e9 && Number.isFinite(size)) {
    const exponent = Math.floor(Math.log10(size));
    return `${number(value / 10 ** exponent, digits)}\u00a0×\u00a0${power(exponent)}`;
  }
  if (size >= 10 ** digits && !rough) return whole(value);
  return format(size < 1e-9 ? 0 : value, { maximumSignificantDigits: digits });
}

/** A rare event is never rounded to never. */
export function percent(share) {
  const size = Math.abs(share);
  const digits = size < 0.01 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 1 };
  return format(size < 1e-9 ? 0 : share, { style: "percent", ...digits });
}

export const signed = (share) =>
  format(share, { style: "percent", maximumFractionDigits: 0, signDisplay: "exceptZero" });

export const list = (items) => new Intl.ListFormat(locale()).format(items);

export const span = ([first, last]) => (first === last ? `${first}` : `${first}–${last}`);

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
