// The address holds the reader's choices, as in #instance=tp1&layout=3. Controls only change the
// address, and the page only follows it, so Back, a reload and a link cannot make them disagree.

const followers = [];
const chosen = (key) => new URLSearchParams(location.hash.slice(1)).get(key);
const follow = () => followers.forEach((follower) => follower());

// Steps of one `control` in a row, such as a slider's, make one step in the history.
function choose(choices, control = null) {
  const given = Object.entries(choices).filter(([, value]) => value);
  const goesOn = control && history.state === control;
  history[goesOn ? "replaceState" : "pushState"](control, "", `#${new URLSearchParams(given)}`);
  follow();
}

function setUpChooser(chooser) {
  const select = chooser.querySelector("select");
  const panels = [...chooser.parentElement.querySelectorAll(".panel")];
  select.addEventListener("change", () => choose({ instance: select.value }));
  followers.push(() => {
    const place = Math.max(0, panels.findIndex((panel) => panel.dataset.instance === chosen("instance")));
    select.selectedIndex = place;
    panels.forEach((panel, k) => panel.classList.toggle("away", k !== place));
  });
  chooser.hidden = false;
}

function scrollToChoice() {
  const panel = document.querySelector(".panel:not(.away)");
  if (chosen("layout")) (panel ?? document).querySelector(".explorer")?.scrollIntoView();
  else if (chosen("instance")) panel?.closest("section").scrollIntoView();
}

function setUpLinks() {
  const instances = new Set([...document.querySelectorAll(".panel")].map((panel) => panel.dataset.instance));
  for (const link of document.querySelectorAll("td a")) {
    const instance = new URLSearchParams(link.hash.slice(1)).get("instance");
    if (instance && !instances.has(instance)) link.replaceWith(...link.childNodes); // it has no panel
  }
  document.addEventListener("click", (event) => {
    const line = getSelection().isCollapsed ? event.target.closest("tr") : null;
    const link = event.target.closest("a[href^='#']") ?? line?.querySelector("a[href*='layout=']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const section = document.getElementById(link.hash.slice(1));
    if (section) {
      section.scrollIntoView(); // without the address, which keeps the choices
      section.focus({ preventScroll: true });
    } else {
      choose(Object.fromEntries(new URLSearchParams(link.hash.slice(1))));
      scrollToChoice();
    }
  });
}
