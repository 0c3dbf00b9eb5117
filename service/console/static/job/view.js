// The page of one job.

import { cancelJob, deleteJob, getJob, getResult } from "../api.js";
import { fill, h } from "../dom.js";
import { counted, dateAndTime, number, percent } from "../format.js";
import { refreshRecentJobs } from "../recent-jobs.js";
import { card, errorNotice, loading, taskButton, warningNotice } from "../widgets.js";
import { curlCard } from "./curl.js";
import { jobName, jobOutline } from "./describe.js";
import { downloadButtons, resultSections } from "./result.js";

const FIRST_PAUSE_MILLISECONDS = 100;
const LONGEST_PAUSE_MILLISECONDS = 1_000;

const isUnfinished = ({ status }) => status === "queued" || status === "running";
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Returns the job's page, and keeps it up to date until the job ends or `signal` says that the user
 * has left.
 */
export function jobView(id, signal) {
  const page = h("div.page", {}, loading("Loading the job"));
  const errors = h("div");
  const outage = h("div");
  const progress = progressCard(id, errors);
  let shownStatus;

  function show(job, result) {
    if (isUnfinished(job)) progress.update(job);
    if (job.status === shownStatus) return;
    shownStatus = job.status;
    document.title = `${jobName(job)} · kmeansd`;
    const hadFocus = page.contains(document.activeElement);
    fill(
      page,
      heading(job, errors),
      errors,
      outage,
      isUnfinished(job) && progress.element,
      job.status === "failed" && errorNotice("The job failed", job.error.message),
      job.status === "canceled" &&
        h("p.notice", {}, "This job was canceled before it had a result."),
      result ? resultSections(job, result, signal) : warningNotice(job.warnings),
      curlCard(job),
    );
    if (hadFocus) page.closest("main")?.focus({ preventScroll: true });
    refreshRecentJobs();
  }

  async function follow() {
    let wait = FIRST_PAUSE_MILLISECONDS;
    while (!signal.aborted) {
      try {
        const job = await getJob(id, signal);
        const result = job.status === "succeeded" && (await getResult(id, signal));
        fill(outage);
        show(job, result);
        if (!isUnfinished(job)) return;
      } catch (error) {
        if (signal.aborted) return;
        if (!error.passing) return fill(page, deadEnd(error));
        if (!outage.firstChild)
          fill(outage, errorNotice("Trying to reach the service", error.message));
        if (!shownStatus) fill(page, outage);
      }
      await pause(wait);
      wait = Math.min(wait * 1.3, LONGEST_PAUSE_MILLISECONDS);
    }
  }

  follow();
  return page;
}

function heading(job, errors) {
  async function remove() {
    if (!confirm("Delete this job and its result?")) return;
    await deleteJob(job.id);
    location.hash = "#/";
  }
  const status = h(`span.status.${job.status}`, { role: "status" }, job.status);
  return h(
    "header.job-title",
    {},
    h(
      "div.page-title",
      {},
      h("div.title-line", {}, h("h1", {}, jobName(job)), status),
      h("p.muted", {}, `${jobOutline(job)} · ${dateAndTime(job.created_at)}`),
    ),
    h(
      "div.actions",
      {},
      job.status === "succeeded" && downloadButtons(job, errors),
      !isUnfinished(job) && taskButton("Delete", remove, errors, "button.danger"),
    ),
  );
}

function progressCard(id, errors) {
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const text = h("p.muted");
  const cancel = taskButton("Cancel", () => cancelJob(id), errors);
  return {
    element: card("Progress", { aside: cancel }, bar, text),
    update({ status, progress }) {
      if (status === "queued") {
        bar.removeAttribute("value");
        text.textContent =
          "Waiting for a worker. You can leave this page: the job keeps its place.";
        return;
      }
      bar.value = progress.fraction;
      const runs = `${number(Math.floor(progress.runs_done))} of ${counted(progress.runs_total, "run")}`;
      const best =
        progress.best_objective === null ? [] : [`best so far ${number(progress.best_objective)}`];
      text.textContent = [percent(progress.fraction), runs, ...best].join(" · ");
    },
  };
}

/** Returns the card for an error that trying again will not cure. */
const deadEnd = ({ status, message }) =>
  h(
    "div.card.dead-end",
    {},
    h("h1", {}, status === 404 ? "There is no such job" : "This job cannot be shown"),
    h("p.muted", {}, status === 404 ? "It may have expired or been deleted." : message),
    h("a.button.primary", { href: "#/" }, "Start a new job"),
  );
