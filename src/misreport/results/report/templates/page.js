// The page is whole without this. It opens the row that a link leads to, and filters the rows.
function openTarget() {
  const target = document.getElementById(location.hash.slice(1));
  if (target instanceof HTMLDetailsElement) target.open = true;
}
addEventListener("hashchange", openTarget);
openTarget();

const find = document.getElementById("find");
if (find) {
  const rows = [...document.querySelectorAll("details")];
  const words = row => [row.parentNode.querySelector("h3"), ...row.firstChild.children]
    .map(part => part?.textContent).join(" ").toLowerCase();
  const texts = rows.map(words);
  find.hidden = false;
  find.addEventListener("input", event => {
    const wanted = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
    rows.forEach((row, i) => {
      row.hidden = !wanted.every(word => texts[i].includes(word));
      const witness = document.getElementById("w" + row.id.slice(1));
      if (witness) witness.hidden = row.hidden;
    });
    for (const table of document.querySelectorAll(".table"))
      table.hidden = !table.querySelector("details:not([hidden])");
    const shown = rows.filter(row => !row.hidden).length;
    find.querySelector("output").value = wanted.length ? `${shown} of ${rows.length} rows` : "";
  });
}
