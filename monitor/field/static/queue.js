// Entries wait in localStorage, each under its own key so that two tabs cannot overwrite each other.
// Each carries the time at which it was taken, and an id, so sending one twice stores it once.
const PREFIX = "timberwatch.entry.";
const SAVED_KEPT = 40;
const PATIENCE_MS = 15000;

function keep(entry) {
  localStorage.setItem(PREFIX + entry.id, JSON.stringify(entry));
}

export function entries() {
  return Object.keys(localStorage)
    .filter((key) => key.startsWith(PREFIX))
    .map((key) => JSON.parse(localStorage.getItem(key)))
    .sort((a, b) => b.time.localeCompare(a.time));
}

export function add(site, label, content) {
  // crypto.randomUUID needs HTTPS, and the queue must work without it.
  const id = Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  keep({ id, site, label, time: new Date().toISOString(), state: "waiting", ...content });
}

async function send(entry) {
  const [route, body] = entry.readings
    ? ["readings", entry.readings.map((reading) => ({ ...reading, time: entry.time }))]
    : ["events", { time: entry.time, ...entry.event, id: entry.id }];
  const response = await fetch(`/api/v1/sites/${entry.site}/${route}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  // A sign-in page of the site's Wi-Fi is not JSON, so it throws here and the entry goes on waiting.
  const answer = await response.json();
  if (response.status === 400 || response.status === 422) return { state: "refused", reason: answer.detail };
  if (!response.ok) return { state: "waiting", reason: response.status === 401 ? "Sign in again to send this." : answer.detail };
  if (!("stored" in answer || answer.id === entry.id)) throw new Error("not Timberwatch's answer");
  const held = answer.quarantined ?? [];
  return { state: held.length ? "held" : "saved", reason: held.map((refusal) => refusal.reason).join(" ") };
}

let sending = false;

// Sends what waits, oldest first. Resolves to false if the server could not be reached.
export async function flush(changed) {
  if (sending) return undefined;
  sending = true;
  try {
    for (const entry of entries().filter((each) => each.state === "waiting").reverse()) {
      keep({ ...entry, ...(await send(entry)) });
      changed();
    }
    for (const old of entries().filter((each) => each.state === "saved").slice(SAVED_KEPT)) localStorage.removeItem(PREFIX + old.id);
    return true;
  } catch {
    return false;
  } finally {
    sending = false;
  }
}
