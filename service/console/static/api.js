// The console's calls to the API. Paths are relative, so the console also works behind a proxy that
// adds a prefix.
import { askForKey, currentKey } from "./api-key.js";

export class ApiError extends Error {
  /** `status` is 0 when there was no answer. `pointers` name the fields at fault. */
  constructor(status, message, pointers = []) {
    super(message);
    this.status = status;
    this.pointers = pointers;
  }

  /** Whether the failure may be temporary, so that the request is worth repeating. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/**
 * Sends a request with the API key, and returns the response or throws an ApiError. On a 401 it
 * asks for a key and tries again.
 */
async function request(path, { headers, ...options } = {}) {
  const key = currentKey();
  const authorization = key && { Authorization: `Bearer ${key}` };
  let response;
  try {
    response = await fetch(path, { ...options, headers: { ...headers, ...authorization } });
  } catch (error) {
    if (options.signal?.aborted) throw error;
    throw new ApiError(0, "The service did not answer. Check that it is running.");
  }
  if (response.ok) return response;
  if (response.status === 401) {
    if (currentKey() !== key || (await askForKey())) return request(path, { headers, ...options });
    throw new ApiError(401, "This service needs a key. Choose “API key” at the top of the page.");
  }
  const problem = await response.json().catch(() => ({}));
  const pointers = problem.errors?.map(({ pointer }) => pointer);
  const message = problem.detail ?? `The service answered with status ${response.status}.`;
  throw new ApiError(response.status, message, pointers);
}

const json = async (path, options) => (await request(path, options)).json();
const blob = async (path, options) => (await request(path, options)).blob();
const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;

export const getMethods = () => json("v1/methods");
export const getSpec = () => json("openapi.json");
export const getReadiness = () => json("readyz");

export function createDataset(file, readingOptions, signal) {
  const body = new FormData();
  for (const [name, value] of readingOptions) body.append(name, value);
  body.append("file", file);
  return json("v1/datasets", { method: "POST", body, signal });
}

export const deleteDataset = (id) => request(`v1/datasets/${id}`, { method: "DELETE" });

export const createJob = (fields) =>
  json("v1/jobs", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(fields),
  });

export const listJobs = (query) => json(`v1/jobs?${new URLSearchParams(query)}`);
export const getJob = (id, signal) => json(jobPath(id), { signal });
export const cancelJob = (id) => json(`${jobPath(id)}/cancel`, { method: "POST" });
export const deleteJob = (id) => request(jobPath(id), { method: "DELETE" });
export const getResult = (id, signal) => json(`${jobPath(id)}/result?labels=false`, { signal });
export const getProfile = (id, signal) => json(`${jobPath(id)}/profile`, { signal });
export const getLabelsFile = (id) => blob(`${jobPath(id)}/labels?format=csv`);
export const getResultFile = (id) => blob(`${jobPath(id)}/result`);
export const getPlot = (id, query, signal) =>
  blob(`${jobPath(id)}/plot?${new URLSearchParams(query)}`, { signal });
