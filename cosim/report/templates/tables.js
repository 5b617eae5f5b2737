// Filters for long tables, the button that copies a paragraph, and what printing needs.

const PRINTED_WIDTH = 990; // px across a page in landscape, A4 or Letter, within its margins

for (const filter of document.querySelectorAll(".filter")) {
  const rows = [...filter.nextElementSibling.querySelectorAll("tbody tr")];
  const texts = rows.map(row => [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase());
  const [input, count] = [filter.querySelector("input"), filter.querySelector("output")];
  filter.hidden = false;
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, place) => { row.hidden = !words.every(word => texts[place].includes(word)); });
    count.value = `${rows.filter(row => !row.hidden).length} of ${rows.length} rows`;
  });
}

for (const button of document.querySelectorAll(".copy")) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    const quotation = button.previousElementSibling;
    getSelection().selectAllChildren(quotation);
    const text = [...quotation.children].map(paragraph => paragraph.textContent).join("\n\n");
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false) || document.execCommand("copy");
    button.textContent = copied ? "Copied" : "Selected: press Ctrl+C";
  });
}

// Folded tables are printed too, and one that is wider than the page is made smaller.
let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const details of unfolded) details.open = true;
  for (const table of document.querySelectorAll(".scroll table")) {
    table.classList.add("measured");
    table.style.setProperty("--fit", Math.min(PRINTED_WIDTH / table.offsetWidth, 1));
    table.classList.remove("measured");
  }
});
addEventListener("afterprint", () => {
  for (const details of unfolded) details.open = false;
});
