// Names and describes a job in a few words.

import { counted } from "../format.js";

// An id begins with the time, so its end is what tells jobs apart.
const shortId = (job) => job.id.slice(-8);

export const jobName = (job) => job.input.name ?? `Job ${shortId(job)}`;

/** Returns the start of the names of the files that are saved from a job. */
export const fileStem = (job) =>
  job.input.name?.replace(/\.\w+(\.gz)?$/, "") || `job-${shortId(job)}`;

/** Returns one line with the job's number of rows, its k and its inits. */
export function jobOutline({ input, options }) {
  const ks = [options.k].flat();
  const inits = [options.init ?? "given centers"].flat();
  return [
    counted(input.rows, "row"),
    ks.length > 3 ? `${ks.length} values of k` : `k = ${ks.join(", ")}`,
    inits.length > 1 ? `${inits.length} inits` : inits[0] !== "auto" && inits[0],
  ]
    .filter(Boolean)
    .join(" · ");
}
