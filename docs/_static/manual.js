// Marks the tables of sentences, which manual.css stacks on a phone, and gives their entries the names of their columns.

const SENTENCE = 40; // letters

addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll("article table.docutils")) {
    const [names, entries] = ["th", "td"].map((tag) => [...table.querySelectorAll(tag)]);
    if (![...names, ...entries].some((entry) => entry.textContent.length > SENTENCE)) continue;
    table.classList.add("sentences");
    for (const entry of entries) entry.dataset.column = names[entry.cellIndex]?.textContent ?? "";
  }
});
