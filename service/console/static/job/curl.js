// The card that shows a curl command to run a job again.

import { currentKey } from "../api-key.js";
import { h } from "../dom.js";
import { button, card, segmented } from "../widgets.js";

const LINE_LENGTH = 76;
const READING = [
  ...["delimiter", "decimal", "encoding", "sheet"],
  ...["header", "header_rows", "skip_rows", "empty_values", "transpose", "label_weights"],
];
const DEFAULTS = {
  algorithm: "lloyd",
  effort: "normal",
  init: "auto",
  max_iterations: 300,
  missing: "drop",
  normalize: "none",
  outlier_fraction: 0,
  refine: "auto",
  seed: 0,
  timeout_seconds: 3600,
  tolerance: 1e-6,
  ttl_seconds: 604_800,
};

const shellWord = (text) =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

/** Returns the job's options, without those that are empty or at their defaults. */
function requestFields({ options }) {
  // `prepare` is dropped: the options already state all that it chose, so it must not run again.
  const isNeeded = ([name, value]) =>
    name !== "prepare" &&
    !(typeof value === "object" && Object.keys(value).length === 0) &&
    String(value) !== String(DEFAULTS[name]);
  return Object.fromEntries(Object.entries(options).filter(isNeeded));
}

/** Returns curl's arguments for one field of a form. A flat list repeats the field. */
function formField(name, value) {
  const isJson = typeof value === "object" && (!Array.isArray(value) || Array.isArray(value[0]));
  return (isJson ? [JSON.stringify(value)] : [value].flat()).map((item) => {
    // -F gives a meaning to @, <, ; and quotes: a column called @notes would upload that file.
    const flag = /^[\w.+,-]+$/.test(item) ? "-F" : "--form-string";
    return `${flag} ${shellWord(`${name}=${item}`)}`;
  });
}

const fileName = ({ input }) => input.name ?? `data.${input.format}`;

/** Returns curl's arguments for a form that uploads the job's file with its options. */
function fromFile(job) {
  const { dataset_id: dataset, ...fields } = requestFields(job);
  // The job does not say which of a dataset's reading options were guesses, so all are stated.
  for (const name of dataset ? READING : []) fields[name] = job.input[name];
  if (job.input.blank_rows_kept) fields.blank_rows = "keep";
  const delimiters = { "\t": "tab", " ": "space", "\x01": "\\x01" };
  fields.delimiter = delimiters[fields.delimiter] ?? fields.delimiter;
  const name = fileName(job);
  const file = /^\w[\w.-]*$/.test(name) ? name : `"./${name.replace(/["\\]/g, "\\$&")}"`;
  return [
    `-F ${shellWord(`file=@${file}`)}`,
    ...Object.entries(fields)
      .filter(([, value]) => value !== undefined && value !== null)
      .flatMap(([name, value]) => formField(name, value)),
  ];
}

const asJson = (job) => [
  "-H 'Content-Type: application/json'",
  `-d ${shellWord(JSON.stringify(requestFields(job)))}`,
];

/** Returns the whole curl command, wrapped into lines. */
function command(bodyArguments) {
  const address = shellWord(new URL("v1/jobs", document.baseURI).href);
  const key = currentKey() ? ' -H "Authorization: Bearer $KMEANSD_API_KEY"' : "";
  const lines = [`curl ${address} -H 'Prefer: wait=60'${key}`];
  for (const [index, argument] of bodyArguments.entries()) {
    const longer = `${lines.at(-1)} ${argument}`;
    if (index > 0 && longer.length <= LINE_LENGTH) lines[lines.length - 1] = longer;
    else lines.push(`  ${argument}`);
  }
  return lines.join(" \\\n");
}

export function curlCard(job) {
  const code = h("pre", { tabIndex: 0, role: "group", "aria-label": "curl command" });
  const note = h("small");
  const copy = button("Copy", async () => {
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent);
      copy.textContent = "Copied";
    } catch {
      copy.textContent = "Selected"; // Only HTTPS and loopback pages may use the clipboard.
    }
  });
  copy.setAttribute("aria-live", "polite");

  function show(bodyOf) {
    code.textContent = command(bodyOf(job));
    copy.textContent = "Copy";
    if (job.options.source) note.textContent = "The service reads the files where they are.";
    else if (bodyOf === asJson) note.textContent = "This works until the uploaded dataset expires.";
    else if (job.input.name)
      note.textContent = `Run it in the folder that holds ${job.input.name}.`;
    else note.textContent = `The data had no file name: put yours in place of ${fileName(job)}.`;
    if (!job.options.init && !job.options.initial_centers) {
      note.append(" Add the job’s initial_centers, which are too many to show.");
    }
  }
  show(job.options.source ? asJson : fromFile);

  const bodies = [
    [fromFile, "By file"],
    [asJson, "By dataset id"],
  ];
  const choice = job.options.dataset_id && segmented("Source of the data", bodies, show);
  return card("The same job with curl", { aside: [choice, copy] }, code, note);
}
