// The list of recent jobs.

import { listJobs } from "./api.js";
import { fill, h } from "./dom.js";
import { ago } from "./format.js";
import { jobName, jobOutline } from "./job/describe.js";
import { button, loading } from "./widgets.js";

const PAGE_SIZE = 12;

const container = document.querySelector("#recent-jobs");
let pagesWanted = 1;
let newestRefresh = 0;

fill(container, loading("Loading"));

/**
 * Reloads the list, and redraws it if it has changed. The keyboard's focus stays on the same job
 * or, from "Show older jobs", moves to the first new one.
 */
export async function refreshRecentJobs() {
  const refresh = ++newestRefresh;
  const content = await load().then(list, (error) => h("p.empty", {}, error.message));
  if (refresh !== newestRefresh || content.isEqualNode(container.firstChild)) return;

  const focused = container.contains(document.activeElement) && document.activeElement;
  const hrefs = [...container.querySelectorAll("a")].map((link) => link.href);
  fill(container, content);
  if (!focused) return;
  const links = [...container.querySelectorAll("a")];
  const successor = (link) =>
    focused.href ? link.href === focused.href : !hrefs.includes(link.href);
  links.find(successor)?.focus();
}

async function load() {
  const jobs = [];
  let cursor;
  for (let page = 0; page < pagesWanted && cursor !== null; page++) {
    const answer = await listJobs({ limit: PAGE_SIZE, ...(cursor && { cursor }) });
    jobs.push(...answer.jobs);
    cursor = answer.next_cursor;
  }
  return { jobs, more: cursor !== null };
}

function list({ jobs, more }) {
  if (jobs.length === 0) return h("p.empty", {}, "No jobs yet. Yours will be listed here.");
  const showOlder = () => {
    pagesWanted++;
    refreshRecentJobs();
  };
  return h(
    "div",
    {},
    h("ul.job-list", {}, jobs.map(entry)),
    more && button("Show older jobs", showOlder, "link"),
  );
}

function entry(job) {
  const href = `#/jobs/${job.id}`;
  const outline =
    job.status === "succeeded" ? jobOutline(job) : `${job.status} · ${jobOutline(job)}`;
  return h(
    "li",
    {},
    h(
      "a",
      { href, "aria-current": location.hash === href ? "page" : undefined },
      h(`span.dot.${job.status}`),
      h("strong", {}, jobName(job)),
      h("time", { dateTime: job.created_at }, ago(job.created_at)),
      h("small", {}, outline),
    ),
  );
}
