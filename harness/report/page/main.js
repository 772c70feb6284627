// Draws the page, and again whenever the reader's choice or the colour scheme changes.
import { registerAxes } from "./axes.js";
import { drawCounters, drawMachines, drawPlacements } from "./bars.js";
import { resetCharts } from "./charts.js";
import { drawLegend, drawSelectors } from "./controls.js";
import { drawEverything } from "./everything.js";
import { drawHistograms, drawShares, drawTradeoff } from "./fairness.js";
import { drawHandovers } from "./handovers.js";
import { drawBounds, drawHeadline } from "./headline.js";
import { choice, currentView, report } from "./model.js";
import { drawPrice } from "./price.js";
import { drawAbout, drawFindings } from "./prose.js";
import { drawLatency, drawThroughput } from "./speed.js";
import { drawLoad, drawRoles } from "./workloads.js";

const viewSections = [
  drawHeadline,
  drawBounds,
  drawThroughput,
  drawLatency,
  drawLoad,
  drawRoles,
  drawPrice,
  drawTradeoff,
  drawShares,
  drawHistograms,
  drawHandovers,
  drawPlacements,
  drawMachines,
  drawCounters,
];

/** @param {string} [changed] */
function drawPage(changed) {
  const focused = document.activeElement?.id;
  const scrolled = scrollY;
  const run = report.runs[choice.run];
  const view = currentView(changed);
  resetCharts();
  drawSelectors(view, drawPage);
  drawFindings(run, view);
  drawAbout(run);
  for (const section of document.querySelectorAll("section")) {
    section.hidden = !view && !section.querySelector("#findings, #about");
  }
  if (view) {
    drawLegend(view, drawPage);
    for (const draw of viewSections) draw(view);
  }
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  scrollTo(scrollX, scrolled);
}

registerAxes();
drawPage();
drawEverything();
matchMedia("(prefers-color-scheme: dark)").onchange = () => drawPage();
