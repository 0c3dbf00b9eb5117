// The card that shows a job's profile: what sets each cluster apart.

import { getProfile } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, percent } from "../format.js";
import { card, errorNotice, loading } from "../widgets.js";
import { plotFigure } from "./plot.js";

const MOST_CLUSTERS = 100;

export function profileCard(job, signal) {
  const summaries = h("div", {}, loading("Reading the clusters"));

  async function load() {
    try {
      fill(summaries, clusterList((await getProfile(job.id, signal)).clusters));
    } catch (error) {
      fill(summaries, errorNotice("The profile could not be made", error.message, load));
    }
  }
  load();

  return card(
    "What sets them apart",
    { aside: h("span.muted", {}, "A cluster against all rows") },
    summaries,
    plotFigure(job, "profile", "Each cluster’s mean in the columns that differ most", signal),
  );
}

function clusterList(clusters) {
  const total = clusters.reduce((sum, { size }) => sum + size, 0);
  const item = ({ size, summary, examples }, number) => {
    const typical = examples.map(({ row, id, text }) => (text ? `“${text}”` : (id ?? `row ${row + 1}`))).join(", ");
    const facts = [counted(size, "row"), percent(size / total), typical && `such as ${typical}`];
    return h(
      "li",
      {},
      h("span.cluster-number", {}, number),
      h("div", {}, h("p", {}, summary), h("small.muted", {}, facts.filter(Boolean).join(" · "))),
    );
  };
  const more = clusters.length - MOST_CLUSTERS;
  return [
    h(
      "ul.summaries",
      { "aria-label": "What sets each cluster apart", tabIndex: 0 },
      clusters.slice(0, MOST_CLUSTERS).map(item),
    ),
    more > 0 && h("p.muted", {}, `The API’s profile has ${counted(more, "more cluster")}.`),
  ];
}
