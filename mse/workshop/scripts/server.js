// Requests to the workshop's server. Each carries the token that the page was opened with.

import offer from "workshop/offer";
import { has, t } from "report/words";

/** Something that the server refused, or that kept it from answering. */
export class Trouble extends Error {
  constructor({ error, message = "" }) {
    super(message);
    this.code = has(`live.error.${error}`) ? error : "invalid";
  }

  get text() {
    return t(`live.error.${this.code}`, { message: this.message, count: offer.longestName });
  }
}

export const asTrouble = (error) =>
  error instanceof Trouble ? error : new Trouble({ error: "offline" });

export function addressOf(path, query = {}) {
  const token = new URLSearchParams(location.search).get("token");
  return `${path}?${new URLSearchParams(token ? { ...query, token } : query)}`;
}

export async function ask(method, path, { body, signal, query } = {}) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  const request = { method, headers, signal, body: JSON.stringify(body) };
  const answer = await fetch(addressOf(path, query), request);
  // Only what the guards refuse has no study's name on it.
  if (answer.status === 403 && !answer.headers.has("X-Study"))
    throw new Trouble({ error: "token" });
  if ((answer.headers.get("X-Study") ?? offer.study) !== offer.study) {
    // The server came back with another study, whose numbers must not join those on the page.
    location.reload();
    throw new Trouble({ error: "offline" });
  }
  if (!answer.ok) throw new Trouble(await answer.json());
  return answer;
}

/** Each line of JSON as it arrives. */
export async function* lines(answer) {
  const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const whole = (rest + chunk.value).split("\n");
    rest = whole.pop();
    yield* whole.map((line) => JSON.parse(line));
  }
}

export const announce = (...keys) =>
  dispatchEvent(new CustomEvent("report:change", { detail: keys }));
