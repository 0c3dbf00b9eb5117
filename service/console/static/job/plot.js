// Shows a job's plots.

import { getPlot } from "../api.js";
import { fill, h } from "../dom.js";
import { errorNotice, loading, saveFile, taskButton } from "../widgets.js";
import { fileStem } from "./describe.js";

const phone = matchMedia("(max-width: 600px)");

/**
 * Returns a figure with one of the job's plots, and buttons that save it. The plot is fetched
 * rather than linked, since an <img> cannot send an API key.
 */
export function plotFigure(job, kind, description, signal) {
  const frame = h(`div.plot.${kind}`, {}, loading("Drawing"));
  const errors = h("div");

  async function draw() {
    try {
      const size = phone.matches ? "compact" : "regular";
      const src = URL.createObjectURL(await getPlot(job.id, { kind, size, format: "svg" }, signal));
      signal.addEventListener("abort", () => URL.revokeObjectURL(src));
      fill(frame, h("img", { src, alt: description }));
    } catch (error) {
      fill(frame, errorNotice("The plot could not be drawn", error.message, draw));
    }
  }
  draw();
  phone.addEventListener("change", draw, { signal });

  const saveButtons = ["svg", "png"].map((format) => {
    const name = `${fileStem(job)}-${kind}.${format}`;
    const save = async () => saveFile(await getPlot(job.id, { kind, format }), name);
    return taskButton(`Save ${format.toUpperCase()}`, save, errors, "link");
  });
  return h("figure", {}, frame, h("div.actions", {}, saveButtons), errors);
}
