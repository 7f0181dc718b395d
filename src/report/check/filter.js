// Shows the findings that have every word typed in their rule, their sources or an endpoint.
const filter = document.getElementById("filter");
const findings = [...document.querySelectorAll(".finding")];
filter?.addEventListener("input", () => {
  const words = filter.value.toLowerCase().split(/\s+/).filter((word) => word);
  for (const finding of findings) {
    const names = finding.dataset.names.toLowerCase();
    const rest = words.filter((word) => !names.includes(word));
    const endpoints = [...finding.querySelectorAll(".endpoints li")];
    for (const endpoint of endpoints) {
      const name = endpoint.textContent.toLowerCase();
      endpoint.hidden = !rest.every((word) => name.includes(word));
    }
    finding.hidden = rest.length > 0 && endpoints.every((endpoint) => endpoint.hidden);
  }
  const shown = findings.filter((finding) => !finding.hidden).length;
  document.getElementById("matches").value = words.length ? `${shown} of ${findings.length}` : "";
});
