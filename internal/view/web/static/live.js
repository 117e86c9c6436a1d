// Keeps the page current: fetches it again and changes only what differs, so
// that focus, scrolling, tooltips and selected text stay as they are.

const PAUSE_MS = 1000;
const PATIENCE_MS = 10000;

const connection = document.getElementById("connection");
let lastHeard = new Date();
let request = null;
let timer = 0;

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    // The reader opens details, not the daemon.
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const name of fresh.getAttributeNames()) {
    const value = fresh.getAttribute(name);
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(fresh);
  } else if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (!old.isEqualNode(fresh)) {
    copyAttributes(old, fresh);
    const olds = [...old.childNodes];
    const freshes = [...fresh.childNodes];
    freshes.forEach((child, i) => (i < olds.length ? patch(olds[i], child) : old.append(child)));
    olds.slice(freshes.length).forEach((child) => child.remove());
  }
}

function show(state, text) {
  document.body.dataset.connection = state;
  if (connection.textContent !== text) connection.textContent = text;
}

async function refresh() {
  clearTimeout(timer);
  request?.abort();
  if (document.hidden) return;
  const mine = (request = new AbortController());
  try {
    const signal = AbortSignal.any([mine.signal, AbortSignal.timeout(PATIENCE_MS)]);
    const response = await fetch(location.href, { signal });
    if (response.status === 401) return location.reload();
    if (response.status >= 500) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    patch(document.querySelector("main"), page.querySelector("main"));
    document.title = page.title;
    lastHeard = new Date();
    show("live", "Live");
  } catch {
    if (mine.signal.aborted) return;
    show("lost", `No answer from the daemon since ${lastHeard.toLocaleTimeString()}. Retrying.`);
  }
  timer = setTimeout(refresh, PAUSE_MS);
}

document.addEventListener("input", ({ target }) => {
  const address = new URL(location.href);
  address.searchParams.set(target.name, target.value);
  history.replaceState(null, "", address);
  refresh();
});
document.addEventListener("visibilitychange", refresh);
show("live", "Live");
timer = setTimeout(refresh, PAUSE_MS);
