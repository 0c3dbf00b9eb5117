// The console's entry point. It shows the page that the URL's hash names, and keeps the list of
// recent jobs and the service's status fresh.

import { fill } from "./dom.js";
import { jobView } from "./job/view.js";
import { newJobView } from "./new-job/view.js";
import { refreshRecentJobs } from "./recent-jobs.js";
import { refreshServiceStatus } from "./service-status.js";

const REFRESH_MILLISECONDS = 5_000;

const view = document.querySelector("#view");
let form; // Kept while jobs are shown, so that the next job starts from the last one.
let leaving = new AbortController();

/**
 * Shows the job that the URL names, or else the form, and aborts any earlier job page's requests.
 */
function showAddress() {
  leaving.abort();
  leaving = new AbortController();
  const jobId = location.hash.match(/^#\/jobs\/([\w-]+)$/)?.[1];
  document.querySelector("#new-job").hidden = !jobId;
  document.title = "kmeansd";
  fill(view, jobId ? jobView(jobId, leaving.signal) : (form ??= newJobView()));
  refreshRecentJobs();
}

addEventListener("hashchange", () => {
  showAddress();
  view.focus({ preventScroll: true });
  scrollTo(0, 0);
});

// A file dropped beside its target would otherwise replace the page.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => event.preventDefault());

setInterval(() => {
  if (document.hidden) return;
  refreshRecentJobs();
  refreshServiceStatus();
}, REFRESH_MILLISECONDS);

showAddress();
refreshServiceStatus();
