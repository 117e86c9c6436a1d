// Lets the page open with no signal. The files come from the daemon whenever it answers in time.

const FILES = ["./", "page.css", "page.js", "outbox.js", "icon.svg"].map((name) => new URL(name, location).href);
const PATIENCE_MS = 3000;

addEventListener("install", (event) => {
  skipWaiting();
  event.waitUntil(caches.open("dispatcher").then((cache) => cache.addAll(FILES)));
});

addEventListener("fetch", (event) => {
  if (FILES.includes(event.request.url)) event.respondWith(freshOrKept(event.request.url));
});

async function freshOrKept(url) {
  const cache = await caches.open("dispatcher");
  const fresh = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
  if (!fresh?.ok) return (await cache.match(url)) ?? fresh ?? Response.error();
  await cache.put(url, fresh.clone());
  return fresh;
}
