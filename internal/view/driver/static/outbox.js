// Keeps the truck's day and the reports that the daemon has yet to take, on the phone.
// A report is dated when it is made, and stays until the daemon has answered for it.

const PATIENCE_MS = 12000;
// The key leaves the signature out, so a new link takes over what waits under an old one.
const KEY = "dispatcher " + new URL("..", location).pathname;

// Where storage is forbidden or full, this lasts as long as the page is open.
let memory = { day: null, heardAt: 0, presses: [], refusals: [] };
let stored = true;

export function read() {
  try {
    if (stored) memory = JSON.parse(localStorage.getItem(KEY)) ?? memory;
  } catch {
    stored = false;
  }
  return memory;
}

export function change(edit) {
  edit(read());
  try {
    localStorage.setItem(KEY, JSON.stringify(memory));
  } catch {
    stored = false;
  }
}

// now is the run's time. Only the time since the daemon was last heard comes from the phone.
export function now() {
  const { day, heardAt } = read();
  return Math.round(day.now_ms + Math.max(0, Date.now() - heardAt) * day.speed);
}

export function press(report) {
  const at_ms = now();
  change((kept) => kept.presses.push({ at_ms, ...report }));
}

// exchange sends the oldest report, or else asks for the day. It returns "live", "lost" or "gone".
export async function exchange() {
  const [oldest] = read().presses;
  const body = oldest && JSON.stringify(oldest);
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await (oldest ? fetch("reports", { method: "POST", body, signal }) : fetch("day", { signal }));
    if (response.status === 410) return "gone";
    if (!response.ok) return "lost";
    const day = await response.json();
    change((kept) => {
      Object.assign(kept, { day, heardAt: Date.now() });
      if (oldest && JSON.stringify(kept.presses[0]) === body) kept.presses.shift();
      if (day.refusal && !kept.refusals.includes(day.refusal)) kept.refusals.push(day.refusal);
    });
    return "live";
  } catch {
    return "lost";
  }
}
