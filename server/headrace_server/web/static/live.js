// Keeps a page current: fetches it again and patches the parts marked data-live.
// Pages are complete without this script. It also says when the server cannot be reached.
(() => {
  "use strict";

  const every = Number(document.body.dataset.refresh) * 1000;
  const patience = 30000; // a 2G link can be this slow and still work
  const banner = document.getElementById("offline");
  const soundButton = document.getElementById("sound");
  let heardAt = Date.now();
  let fetching = false;
  let timer;
  let audio;

  // Nodes are patched in place, so that focus, an open form and half-typed text all survive.
  function patch(old, fresh) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
      return;
    }
    for (const name of old.getAttributeNames()) {
      if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (name !== "open" && old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    patchChildren(old, fresh);
  }

  function patchChildren(old, fresh) {
    const alike = (one, other) => one.nodeName === other.nodeName && one.id === other.id;
    const unused = [...old.childNodes];
    const wanted = [...fresh.childNodes].map((child) => {
      const at = unused.findIndex((node) => alike(node, child));
      if (at < 0) return child;
      const [kept] = unused.splice(at, 1);
      patch(kept, child);
      return kept;
    });
    unused.forEach((node) => node.remove());
    // Moving a node takes its focus away, so the others move around the one that has it.
    wanted.reduceRight((next, node) => {
      const stays = node.parentNode === old &&
        (node.nextSibling === next || node.contains(document.activeElement));
      if (!stays) old.insertBefore(node, next);
      return node;
    }, null);
  }

  function showOffline(offline) {
    document.body.classList.toggle("offline", offline);
    banner.hidden = !offline;
  }

  const newestUrgent = () => Number(document.getElementById("needs").dataset.urgent);
  const soundIsOn = () => soundButton.getAttribute("aria-pressed") === "true";

  function show(page) {
    const urgentBefore = newestUrgent();
    for (const part of document.querySelectorAll("[data-live]")) {
      const fresh = page.getElementById(part.id);
      if (fresh) patch(part, fresh);
    }
    document.title = page.title;
    if (soundIsOn() && newestUrgent() > urgentBefore) chime();
    document.dispatchEvent(new Event("refreshed"));
  }

  async function refresh() {
    if (fetching) return;
    clearTimeout(timer);
    // A hidden page spends none of a paid link, unless someone is listening for it.
    if (!document.hidden || soundIsOn()) {
      fetching = true;
      if (Date.now() - heardAt > 2 * every + patience) showOffline(true);
      showOffline(!(await fetchPage()));
      fetching = false;
    }
    timer = setTimeout(refresh, every);
  }

  async function fetchPage() {
    const request = new AbortController();
    const deadline = setTimeout(() => request.abort(), patience);
    try {
      const response = await fetch(location.href, { signal: request.signal });
      if (response.redirected) location.reload(); // signed out meanwhile
      if (!response.ok || response.redirected) return false;
      show(new DOMParser().parseFromString(await response.text(), "text/html"));
      heardAt = Date.now();
      return true;
    } catch (unreachable) {
      return false;
    } finally {
      clearTimeout(deadline);
    }
  }

  function chime() {
    audio = audio || new AudioContext();
    audio.resume();
    [880, 660, 880, 660].forEach((pitch, beat) => {
      const tone = new OscillatorNode(audio, { frequency: pitch });
      tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
      tone.start(audio.currentTime + beat * 0.25);
      tone.stop(audio.currentTime + beat * 0.25 + 0.2);
    });
  }

  soundButton.hidden = false;
  soundButton.setAttribute("aria-pressed", document.cookie.includes("headrace_sound=on"));
  soundButton.addEventListener("click", () => {
    const on = !soundIsOn();
    soundButton.setAttribute("aria-pressed", on);
    document.cookie = `headrace_sound=${on ? "on" : "off"}; path=/; max-age=31536000; samesite=lax`;
    if (on) chime();
  });

  document.addEventListener("visibilitychange", refresh);
  window.addEventListener("online", refresh);
  timer = setTimeout(refresh, every);
})();
