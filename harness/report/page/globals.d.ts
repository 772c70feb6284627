// Chart.js is a script of its own on the page.
declare const Chart: typeof import("chart.js").Chart &
  typeof import("chart.js") & { helpers: typeof import("chart.js/helpers") };
