// Every page works without this script. It replaces parts of a page in place, with the same part of a page
// that the server rendered:
//   data-region    a part that can be replaced, found by its id
//   data-swap      on a link or form: the id of the region that it changes
//   data-poll      on a region: milliseconds between refreshes
//   data-load      on a region: fetch it once, after the page
//   data-source    where a region is fetched from, if not from the page's own address
//   data-as-typed  on a field: its form is sent as it changes
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const served = new WeakMap(); // A region's HTML as it came, to tell whether a refresh brings anything new.
const requests = new Map(); // By region, the latest request. The answer to an earlier one is dropped.
let pointerIsDown = false;
let fitted = null; // Whether pictures shrink to the width, once the reader has chosen.

async function fetchRegion(id, address, options = {}) {
  const request = Symbol();
  requests.set(id, request);
  const response = await fetch(address, { ...options, headers: { Accept: "text/html" } });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  return { response, page, region: page.getElementById(id), outdated: requests.get(id) !== request };
}

function replace(old, region) {
  const active = document.activeElement;
  const hadFocus = old.contains(active);
  const scrolls = all(".scroll", old).map((box) => [box.scrollLeft, box.scrollTop]);
  const focusable = "a[href], button, input, select";
  const position = all(focusable, old).indexOf(active);
  served.set(region, region.outerHTML);
  old.replaceWith(region);
  enhance(region);
  all(".scroll", region).forEach((box, at) => scrolls[at] && box.scrollTo(...scrolls[at]));
  if (!hadFocus) return;
  const twin = document.getElementById(active.id);
  if (twin && active.type === "search") twin.replaceWith(active); // It may hold letters typed since.
  const candidates = all(focusable, region);
  const next = document.getElementById(active.id) ?? candidates[Math.min(position, candidates.length - 1)];
  next?.focus({ preventScroll: true });
}

async function swap(id, address, options) {
  document.getElementById(id).setAttribute("aria-busy", "true");
  try {
    const { response, page, region, outdated } = await fetchRegion(id, address, options);
    if (outdated) return;
    showOffline(false);
    if (!region && (!options || response.redirected)) return location.assign(response.url);
    if (!region) return document.querySelector("main").replaceWith(page.querySelector("main"));
    if (!options) history.replaceState(null, "", response.url);
    replace(document.getElementById(id), region);
    if (id === "model") aim(region.querySelector(".picture.full"), true);
    if (options) region.querySelector(".outcome")?.scrollIntoView({ block: "nearest" });
  } catch {
    showOffline(true);
    document.getElementById(id).removeAttribute("aria-busy");
  }
}

async function refresh(id) {
  const before = document.getElementById(id);
  if (!before) return;
  if (!(before.dataset.poll && document.hidden) && !before.ariaBusy) {
    try {
      const { response, region, outdated } = await fetchRegion(id, before.dataset.source ?? location.href);
      showOffline(response.status >= 500);
      if (!region && !outdated && response.status < 500 && before.dataset.poll) return location.reload();
      const old = document.getElementById(id);
      if (region && !outdated && !pointerIsDown && region.outerHTML !== served.get(old)) replace(old, region);
    } catch {
      showOffline(true);
    }
  }
  const { poll } = document.getElementById(id)?.dataset ?? {};
  if (poll) setTimeout(refresh, Number(poll), id);
}

function showOffline(offline) {
  document.getElementById("offline").hidden = !offline;
}

// Scrolls a picture to a marked event, or else to the gate that was opened last, or else to its top gate.
function aim(picture, bringIntoView) {
  if (!picture) return;
  const [gates, opened] = [all("[data-gate]", picture), new URLSearchParams(location.search).getAll("open").at(-1)];
  const mark = picture.querySelector("[data-marked]");
  const part = mark ?? gates.find((gate) => gate.dataset.gate === opened) ?? gates.at(-1);
  if (mark && bringIntoView) picture.scrollIntoView({ block: "nearest" });
  if (part) centre(picture, part);
}

function centre(box, part) {
  const [outer, inner] = [box.getBoundingClientRect(), part.getBoundingClientRect()];
  box.scrollLeft += inner.left + inner.width / 2 - outer.left - outer.width / 2;
  if (inner.bottom > outer.bottom || inner.top < outer.top) box.scrollTop += inner.top - outer.top - outer.height / 2;
}

function enhance(root) {
  const local = new Intl.DateTimeFormat("sv", { dateStyle: "short", timeStyle: "short" }); // As 2030-01-31 14:05.
  for (const time of all("time", root)) {
    if (time.closest(".report")) continue; // A report is read in other places, so it stays in UTC.
    time.title ||= time.textContent;
    time.textContent = local.format(new Date(time.dateTime));
  }
  for (const list of all("[data-zones]", root)) {
    list.append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
  }
  all("[data-select]", root).forEach((field) => field.select());
  all(".measured input:not([type=hidden])", root).forEach(markUnit);
  fit(root);
}

// Hides the unit beside a field while the text ends in a unit of its own.
function markUnit(field) {
  const hasOwn = /\d.*(%|[a-df-z]|[a-z]e)(\W*1)?[\s.⁻¹]*$/i.test(field.value);
  field.closest(".measured")?.querySelector(".unit")?.classList.toggle("overruled", hasOwn);
}

function fit(root) {
  for (const picture of all(".picture.full", root)) {
    const shrinks = picture.clientWidth / picture.querySelector("svg").getAttribute("width");
    const least = picture.querySelector("[data-gate]") ? 0.8 : 0.5;
    picture.classList.toggle("fitted", fitted ?? shrinks > least);
    Object.assign(root.querySelector("[data-fit]"), { hidden: shrinks > 1.02, ariaPressed: fitted ?? shrinks > least });
  }
}

document.addEventListener("click", (event) => {
  all(".menu[open]").forEach((menu) => menu.querySelector("summary").contains(event.target) || (menu.open = false));
  if (event.target.closest("[data-print]")) print();
  if (event.target.closest("[data-fit]")) {
    fitted = !document.querySelector(".picture.fitted");
    fit(document);
  }
  const link = event.target.closest("a[data-swap], .picture.full a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  swap(link.dataset.swap ?? "model", link.getAttribute("href"));
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return event.preventDefault();
  if (!form.dataset.swap) return form.setAttribute("aria-busy", "true");
  event.preventDefault();
  const fields = new URLSearchParams(new FormData(form));
  if (form.method === "post") swap(form.dataset.swap, location.pathname, { method: "POST", body: fields });
  else swap(form.dataset.swap, `${location.pathname}?${fields}`);
});

let typing;
document.addEventListener("input", ({ target }) => {
  markUnit(target);
  if (!("asTyped" in target.dataset)) return;
  clearTimeout(typing);
  typing = setTimeout(() => target.form?.requestSubmit(), target.type === "search" ? 200 : 0);
});

document.addEventListener("keydown", (event) => {
  for (const menu of event.key === "Escape" ? all(".menu[open]") : []) {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
  const search = document.querySelector("[type=search]");
  if (event.key === "/" && search && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    search.focus();
  }
});

for (const kind of ["pointerdown", "pointerup", "pointercancel"]) {
  document.addEventListener(kind, () => (pointerIsDown = kind === "pointerdown")); // A refresh would swallow the click.
}

for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    const zone = event.target.closest?.(".drop") ?? document.querySelector(".drop");
    if (!zone || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    all(".drop").forEach((one) => one.classList.toggle("over", one === zone && kind === "dragover"));
    if (kind !== "drop") return;
    const field = zone.querySelector("input");
    field.files = event.dataTransfer.files;
    if (!field.form.querySelector("details[open]") && field.form.reportValidity()) field.form.requestSubmit();
  });
}

addEventListener("resize", () => fit(document));
addEventListener("pageshow", () => all("form[aria-busy]").forEach((form) => form.removeAttribute("aria-busy")));
addEventListener("beforeprint", () => all(".notice details").forEach((details) => (details.open = true)));

all("[data-region]").forEach((region) => served.set(region, region.outerHTML));
enhance(document);
aim(document.querySelector(".picture.full"), false);
all("[data-load]").forEach((region) => refresh(region.id));
all("[data-poll]").forEach((region) => setTimeout(refresh, Number(region.dataset.poll), region.id));
