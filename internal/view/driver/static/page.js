// Shows the day as the daemon last told it, moved on by the reports that wait to be sent.

import { change, exchange, now, press, read } from "./outbox.js";

const PAUSE_MS = 2000;
// Buttons rest this long after a press, so that a double tap does not serve the next stop too.
const REST_MS = 700;

const part = (id) => document.getElementById(id);
let signal = "live";
let current = null;
let timer = 0;
let busy = false;

function write(id, text) {
  if (part(id).textContent !== (text ?? "")) part(id).textContent = text ?? "";
}

function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.append(text, ...children);
  return made;
}

function link(id, address) {
  part(id).hidden = !address;
  part(id).href = address || "#";
}

function stopsAhead({ day, presses }) {
  const pressed = (stop, ...buttons) => presses.some((p) => p.stop === stop.name && buttons.includes(p.button));
  const left = day.stops.filter((stop) => !pressed(stop, "done", "failed"));
  // Out of signal no order can come, so the driver goes on with the route as it was.
  const movedOn = left[0] !== day.stops[0];
  return left.map((stop, i) => ({ ...stop, sent: stop.sent || (i === 0 && movedOn), arrived: stop.arrived || pressed(stop, "arrived"), told: stop.arrived }));
}

function orderFor(stop) {
  if (stop.cancelled) return "Cancelled. Press Done to get your next stop";
  if (stop.arrived && stop.told && !stop.begun && stop.begin) return `Wait until ${stop.begin}`;
  if (stop.arrived) return stop.break ? "Take your break" : "Serve this stop";
  if (!stop.sent) return stop.leave ? `Leave at ${stop.leave} for` : "Wait for your order to";
  return stop.break ? "Pull over for a break" : "Drive to";
}

function withoutOrder({ day, presses }) {
  if (signal === "gone") return "This link is no longer valid. Ask the office for a new one, and open it on this phone.";
  if (!day) return signal === "lost" ? "No signal. Your stops will appear once there is." : "Loading…";
  if (day.removed) return "Your truck has been taken off. Call the office.";
  if (presses.length) return "No stop is left. Keep this page open until your reports are sent.";
  return day.over ? "The day is over." : "No stop is left for now. Keep this page open.";
}

const times = (stop) =>
  [stop.window && `Window ${stop.window}`, !stop.arrived && stop.eta && `ETA ${stop.eta}`, stop.late && `${stop.late} late`].filter(Boolean).join(" · ");

function show() {
  const kept = read();
  const waiting = kept.presses.length === 1 ? "1 report" : `${kept.presses.length} reports`;
  const [first, ...rest] = kept.day && !kept.day.over && signal !== "gone" ? stopsAhead(kept) : [];
  current = first;
  document.body.dataset.signal = signal;
  write("truck", kept.day?.truck);
  if (signal === "live") write("signal", kept.presses.length ? `Sending ${waiting}` : "All sent");
  else write("signal", [signal === "lost" && "No signal", kept.presses.length && `${waiting} kept to send`].filter(Boolean).join(". "));
  part("refusal").hidden = !kept.refusals.length;
  write("refusal-text", kept.refusals.join(" "));
  write("order", first ? orderFor(first) : withoutOrder(kept));
  write("name", first?.name);
  write("address", first?.address);
  write("times", first && times(first));
  if (part("notes").textContent !== (first?.notes ?? []).join("")) part("notes").replaceChildren(...(first?.notes ?? []).map((note) => element("li", note)));
  link("navigate", first?.navigation);
  link("call", first?.dial && "tel:" + first.dial);
  write("call", first?.dial && "Call");
  part("buttons").hidden = !first;
  part("arrived").hidden = !first || first.arrived || first.cancelled;
  part("failed").hidden = !first || first.break || first.cancelled;
  part("late").hidden = !first?.sent;
  part("ahead").hidden = !rest.length;
  part("stops").replaceChildren(...rest.map((stop) => element("li", stop.name, element("span", [stop.address, times(stop)].filter(Boolean).join(" · ")))));
}

async function sync() {
  if (busy) return;
  clearTimeout(timer);
  busy = true;
  const before = current?.name;
  signal = await exchange();
  busy = false;
  show();
  if (before && current?.name !== before) rest();
  const waiting = read().presses.length > 0;
  if (signal !== "gone" && (waiting || !document.hidden)) timer = setTimeout(sync, waiting && signal === "live" ? 0 : PAUSE_MS);
}

function rest() {
  const focused = part("buttons").contains(document.activeElement);
  part("buttons").inert = true;
  setTimeout(() => {
    part("buttons").inert = false;
    if (focused) part("buttons").querySelector("button:not([hidden])")?.focus({ preventScroll: true });
  }, REST_MS);
}

function report(stop, details) {
  press({ stop: stop.name, receipt: stop.receipt, ...details });
  rest();
  show();
  sync();
}

// ask keeps to the stop that was shown, even if another order comes while the question is open.
function ask(id, answered) {
  const [dialog, stop] = [part(id), current];
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue && answered(stop, dialog.returnValue);
  dialog.showModal();
}

part("arrived").onclick = () => report(current, { button: "arrived" });
part("done").onclick = () => report(current, { button: "done" });
part("failed").onclick = () => {
  part("reason").value = "";
  ask("failing", (stop) => report(stop, { button: "failed", note: part("reason").value }));
};
part("late").onclick = () => ask("delaying", (stop, minutes) => report(stop, { button: "late", at_ms: Math.max(stop.owed_ms ?? 0, now()) + minutes * 60000 }));
part("dismiss").onclick = () => {
  change((kept) => (kept.refusals = []));
  show();
};
addEventListener("online", sync);
document.addEventListener("visibilitychange", sync);
navigator.serviceWorker?.register("worker.js").catch(() => {}); // Without it, only a reload needs signal.
show();
sync();
