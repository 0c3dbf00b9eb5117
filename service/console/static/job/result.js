// The sections of a job's page that show its result, and the buttons that download it.

import { getLabelsFile, getResultFile } from "../api.js";
import { h } from "../dom.js";
import { counted, duration, number } from "../format.js";
import { card, saveFile, taskButton, warningNotice } from "../widgets.js";
import { fileStem } from "./describe.js";
import { plotFigure } from "./plot.js";
import { profileCard } from "./profile.js";
import { candidateTable, clusterTable } from "./tables.js";

export function downloadButtons(job, errors) {
  const saving = (get, ending) => async () =>
    saveFile(await get(job.id), `${fileStem(job)}-${ending}`);
  return [
    taskButton("Download labels", saving(getLabelsFile, "labels.csv"), errors, "button.primary"),
    taskButton("JSON", saving(getResultFile, "result.json"), errors),
  ];
}

export function resultSections(job, result, signal) {
  const picture = `The rows, coloured by cluster, with the centers of ${counted(result.k, "cluster")}`;
  const selectBy = result.k_choice?.by ?? job.options.select_by;
  const compared = result.candidates.length > 1 || result.candidates[0].runs > 1;
  const note = (text) => h("span.muted", {}, text);
  return [
    warningNotice(job.warnings),
    h(
      "section.card.overview",
      { "aria-label": "Overview" },
      plotFigure(job, "clusters", picture, signal),
      keyFigures(job, result),
    ),
    profileCard(job, signal),
    card("Clusters", { aside: note(unitsOfCenters(job, result)) }, clusterTable(result)),
    compared &&
      card(
        "Candidates",
        { aside: note(`Chosen by ${selectBy}`) },
        plotFigure(
          job,
          "candidates",
          "The candidates’ SSE; the table below has the figures",
          signal,
        ),
        candidateTable(result, selectBy),
      ),
  ];
}

function unitsOfCenters({ options }, { algorithm }) {
  if (options.normalize === "tf-idf") return "Centers are tf-idf weights, not counts";
  if (algorithm === "spherical") return "Centers show directions, not amounts";
  return "Centers are in the data’s own units";
}

function keyFigures({ options }, result) {
  const figure = (name, value, note) =>
    h(
      "div",
      {},
      h("dt", {}, name),
      h("dd", {}, h("strong", {}, value), note && h("small", {}, note)),
    );
  const tried = new Set(result.candidates.map(({ k }) => k)).size;
  const close = result.k_choice?.second ? `; ${result.k_choice.second} is a close second` : "";
  const scaling = options.normalize === "none" ? "" : " after scaling";
  const refinement = ["auto", "none"].includes(result.refine) ? "" : ` and ${result.refine}`;
  const iterations = counted(result.iterations, "iteration");
  const unconverged = result.iterations ? "not converged" : "rows labelled once";
  return h(
    "dl.key-figures",
    {},
    figure("Clusters", number(result.k), tried > 1 && `the best of ${tried} values of k${close}`),
    result.outliers && figure("Outliers", number(result.outliers.length), "rows in no SSE or mean"),
    figure("SSE", number(result.sse), `sum of squared errors${scaling}`),
    figure("Method", result.init, `with ${result.algorithm}${refinement}`),
    figure(
      "Time",
      duration(result.timing.total_seconds),
      `${iterations}, ${result.converged ? "converged" : unconverged}`,
    ),
    Object.entries(result.metrics).map(([name, value]) => figure(name, number(value))),
  );
}
