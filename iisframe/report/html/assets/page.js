"use strict";

const PAGE = 200;

// The table of one conflict or cover. Cells are set as text, never as HTML.
function table(section) {
  const find = (selector) => section.querySelector(selector);
  const lines = JSON.parse(find("script").textContent);
  const haystack = lines.map((cells) => cells.join(" ").toLowerCase());
  const [input, body, more, reset] = ["input", "tbody", ".more", ".reset"].map(find);
  const everything = lines.map((_, k) => k);
  let matches = everything;

  function extend() {
    for (const k of matches.slice(body.rows.length, body.rows.length + PAGE)) {
      const row = body.insertRow();
      for (const cell of lines[k]) row.insertCell().textContent = cell;
    }
    more.hidden = body.rows.length === matches.length;
  }

  function show(chosen) {
    matches = chosen;
    body.replaceChildren();
    extend();
    find(".shown").textContent = `${matches.length} of ${lines.length}`;
    reset.hidden = matches.length === lines.length;
  }

  function search(text) {
    input.value = text;
    const words = text.toLowerCase().split(/\s+/);
    show(everything.filter((k) => words.every((word) => haystack[k].includes(word))));
  }

  input.addEventListener("input", () => search(input.value));
  reset.addEventListener("click", () => search(""));
  more.addEventListener("click", extend);
  show(everything);
  return (chosen) => {
    input.value = "";
    show(chosen);
    find(".scroll").scrollIntoView({ block: "nearest" });
  };
}

function picture(section, list) {
  const edges = [...section.querySelectorAll(".graph path")];
  const nodes = new Map([...section.querySelectorAll(".node")].map((n) => [n.dataset.node, n]));
  const linesOf = (key) => nodes.get(key).dataset.lines.split(" ").filter(Boolean).map(Number);
  for (const [key, node] of nodes) {
    const own = edges.filter((edge) => edge.dataset.ends.split(" ").includes(key));
    const light = (on) => () => own.forEach((edge) => edge.classList.toggle("lit", on));
    // A variable brings the constraints that use it, since it may have no limit of its own.
    const users = key.startsWith("c") ? own.map((edge) => edge.dataset.ends.split(" ")[0]) : [];
    const choose = () => list([key, ...users].flatMap(linesOf));
    for (const event of ["mouseenter", "focus"]) node.addEventListener(event, light(true));
    for (const event of ["mouseleave", "blur"]) node.addEventListener(event, light(false));
    node.addEventListener("click", choose);
    node.addEventListener("keydown", (event) => event.key === "Enter" && choose());
  }
}

for (const search of document.querySelectorAll(".search")) {
  const section = search.closest("section");
  const start = () => picture(section, table(section));
  const folded = section.closest("details");
  if (folded) folded.addEventListener("toggle", start, { once: true });
  else start();
}
