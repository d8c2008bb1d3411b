"use strict";
// Zoomable plots. Zooming one in time zooms them all.
(() => {
  const specs = JSON.parse(document.getElementById("chart-data").textContent);
  const holders = [...document.querySelectorAll(".chart")];
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  holders.forEach(async (holder, i) => {
    await Plotly.newPlot(holder, specs[i].data, specs[i].layout, config);
    holder.on("plotly_relayout", (change) => {
      if (!("xaxis.range[0]" in change || "xaxis.autorange" in change)) return;
      const range = holder.layout.xaxis.range;
      for (const other of holders) {
        if (other !== holder) Plotly.update(other, {}, { "xaxis.range": [...range] });
      }
    });
  });
})();
