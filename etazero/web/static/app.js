// Conveniences on top of pages that work without them.

/** Opens what folds `element` away, and puts the focus there. */
function reveal(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  const control = "input:not([type=hidden]), select, textarea";
  const first = element.matches(control) ? element : element.querySelector(control);
  if (first?.offsetParent) first.focus({ preventScroll: true });
  element.scrollIntoView({ block: element.offsetHeight < innerHeight / 2 ? "center" : "start" });
}

function revealTarget() {
  const name = decodeURIComponent(location.hash.slice(1)) || document.querySelector("[data-reveal]")?.dataset.reveal;
  const target = name && document.getElementById(name);
  if (target) reveal(target);
}
addEventListener("hashchange", revealTarget);
addEventListener("load", revealTarget);

/** The files in a dropped entry, named by their paths. Hidden and lock files are left out. */
async function filesIn(entry, path) {
  if (entry.isFile) return [new File([await new Promise(entry.file.bind(entry))], path)];
  const reader = entry.createReader();
  const files = [];
  for (let batch; (batch = await new Promise(reader.readEntries.bind(reader))).length;) {
    for (const inner of batch.filter(({ name }) => !/^[.~]/.test(name))) {
      files.push(...await filesIn(inner, path ? `${path}/${inner.name}` : inner.name));
    }
  }
  return files;
}

for (const zone of document.querySelectorAll(".drop")) {
  const input = zone.querySelector("input");
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", async (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
    if (entries.some((entry) => entry.isDirectory)) {
      // A single folder gives no name to its files, so that a later day's file lies beside them.
      const found = await Promise.all(entries.map((entry) => filesIn(entry, entries.length > 1 ? entry.name : "")));
      const all = new DataTransfer();
      for (const file of found.flat().sort((a, b) => a.name.localeCompare(b.name))) all.items.add(file);
      input.files = all.files;
    } else {
      input.files = event.dataTransfer.files;
    }
    input.form.querySelector(".primary")?.focus();
  });
}

/** Says why a form was not sent, beside its button, until the next try. */
function holdBack(form, button, text, link) {
  const notice = Object.assign(document.createElement("div"), { className: "notice bad whole held", role: "alert" });
  notice.append(text, " ", link ?? "");
  (button?.offsetParent && !button.matches(".quiet, .unseen") ? button.parentElement : form).prepend(notice);
  notice.scrollIntoView({ block: "nearest" });
}

const valuesOf = (form) => JSON.stringify([...new FormData(form)].map(([name, value]) => [name, value.name ?? value]));
const watched = [...document.querySelectorAll("form[data-warn-unsaved]")].map((form) => [form, valuesOf(form)]);
const unsavedForm = () => watched.find(([form, values]) => form.dataset.warnUnsaved === "now" || valuesOf(form) !== values)?.[0];
addEventListener("beforeunload", (event) => {
  if (unsavedForm() && !document.querySelector("form[aria-busy]")) event.preventDefault();
});

for (const form of document.querySelectorAll("form[method=post]")) {
  let loginChecked = false;
  form.addEventListener("submit", async (event) => {
    const button = event.submitter;
    const files = [...form.elements].flatMap((input) => [...input.files ?? []]);
    const limit = Number(document.body.dataset.limit);
    if (files.length || button?.formEnctype) form.enctype = "multipart/form-data"; // any button takes the chosen files
    document.querySelector(".held")?.remove();
    if (form.hasAttribute("aria-busy")) {
      event.preventDefault(); // a second click would send it again
    } else if (![undefined, form].includes(unsavedForm())) {
      event.preventDefault();
      holdBack(form, button, "Not done: the form on this page has changes that are not saved. Save them first, or reload the page to drop them.");
    } else if (files.reduce((sum, file) => sum + file.size, 0) > limit) {
      event.preventDefault();
      holdBack(form, button, `The server takes at most ${limit / 2 ** 20} MB at once. Try a zip archive.`);
    } else if (form.enctype === "multipart/form-data" && "login" in document.body.dataset && !loginChecked) {
      // The server reads no upload without a login, so it could not hand this form back.
      event.preventDefault();
      const response = await fetch("/api/sheets?limit=1").catch(() => null);
      if (response?.status === 401) {
        const link = Object.assign(document.createElement("a"), { href: "/login", target: "_blank", textContent: "Log in" });
        return holdBack(form, button, "Your login has ended. Log in, in a new tab, and then send this again.", link);
      }
      loginChecked = true;
      form.requestSubmit(button);
      loginChecked = false;
    } else {
      form.setAttribute("aria-busy", "true");
      form.querySelector("progress")?.removeAttribute("hidden");
    }
  });
  addEventListener("pageshow", () => {
    form.removeAttribute("aria-busy");
    form.querySelector("progress")?.setAttribute("hidden", "");
  });
}

// A page that Back takes from memory may belong to a login that has ended.
addEventListener("pageshow", (event) => { if (event.persisted && "login" in document.body.dataset) location.reload(); });

for (const link of document.querySelectorAll("[data-back]")) {
  link.hidden = history.length < 2;
  link.addEventListener("click", (event) => { event.preventDefault(); history.back(); });
}

for (const button of document.querySelectorAll("[data-tick-all]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    for (const box of button.parentElement.querySelectorAll("[type=checkbox]")) box.checked = true;
  });
}

async function fetchedPart(address, id) {
  const response = await fetch(address).catch(() => null);
  return response?.ok && new DOMParser().parseFromString(await response.text(), "text/html").getElementById(id);
}

/** Shows a job's progress. Then loads the page anew, or only the panel, where people are at work. */
async function follow(panel) {
  const bar = panel.querySelector("progress");
  const status = panel.querySelector("[role=status]");
  for (let pause = 60; ; pause = Math.min(pause * 1.1, 1000)) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    try {
      const response = await fetch(panel.dataset.job);
      const job = response.ok && await response.json();
      if (!job || !["queued", "running"].includes(job.state) || panel.dataset.until in job.files) {
        const part = "inPlace" in panel.dataset && job.state === "done" && await fetchedPart(location.href, panel.id);
        return part ? panel.replaceWith(part) : location.reload();
      }
      if (status.textContent !== job.step) status.textContent = job.step;
      if (job.share === null) bar?.removeAttribute("value");
      else if (bar) bar.value = job.share;
    } catch {
      status.textContent = "The server does not answer. Still trying.";
    }
  }
}
document.querySelectorAll("[data-job]").forEach(follow);

const dialog = document.querySelector("dialog");
document.addEventListener("click", async (event) => {
  if (event.target === dialog) return dialog.close();
  const link = event.target.closest("a.quantity");
  if (!dialog || !link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const budget = await fetchedPart(link.href, "budget");
  if (!budget) return location.assign(link.href);
  dialog.querySelector(".content").replaceChildren(budget);
  dialog.showModal();
});

for (const menu of document.querySelectorAll("select:has([data-about])")) {
  const about = document.getElementById(menu.getAttribute("aria-describedby"));
  const describe = () => { about.textContent = menu.selectedOptions[0].dataset.about; };
  menu.addEventListener("change", describe);
  describe();
}

for (const menu of document.querySelectorAll("select[data-open]")) {
  const other = menu.appendChild(new Option("Another, by its key…", ""));
  const line = Object.assign(document.createElement("input"), { id: menu.id, name: menu.name, value: menu.value });
  menu.addEventListener("change", () => {
    if (!other.selected) return;
    menu.replaceWith(line);
    line.focus();
  });
}

for (const button of document.querySelectorAll("[data-confirm]")) {
  button.addEventListener("click", (event) => { if (!confirm(button.dataset.confirm)) event.preventDefault(); });
}
