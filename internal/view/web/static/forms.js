// Helps the forms. All but the upload work without it.

// What was shown for a form no longer holds once that is changed.
document.addEventListener("input", ({ target }) => {
  const shown = document.getElementById(target.form?.dataset.outdates);
  shown?.replaceChildren();
});

document.getElementById("effect")?.focus();

// A link may bring the token after its #, which browsers send to no server.
const login = document.getElementById("login");
const brought = new URLSearchParams(location.hash.slice(1)).get("token");
if (login && brought) {
  history.replaceState(null, "", location.pathname + location.search);
  login.elements.token.value = brought;
  login.submit();
}

// The upload is sent from here, so that its files stay chosen for the start.
const upload = document.getElementById("upload");
if (upload) {
  const preview = document.getElementById("preview");
  const say = (text) => preview.replaceChildren(Object.assign(document.createElement("p"), { className: "narrow blank", textContent: text }));
  const now = new Date();
  upload.elements.date.value ||= new Date(now - now.getTimezoneOffset() * 60000).toISOString().slice(0, 10);
  upload.elements.zone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  let latest = null;
  upload.addEventListener("input", () => (latest = null));
  upload.addEventListener("submit", async (event) => {
    event.preventDefault();
    const body = (latest = new FormData(upload, event.submitter));
    say("Working on it…");
    try {
      const response = await fetch(upload.action, { method: "POST", body });
      if (response.redirected || response.status === 401) return location.assign(response.url);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (latest !== body) return;
      preview.replaceChildren(...page.getElementById("preview").childNodes);
      preview.focus();
    } catch {
      say("That could not be sent. If you have changed the file, choose it again.");
    }
  });
}
