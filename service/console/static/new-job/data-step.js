// Step 1 of the form: uploading a file or a sample as a dataset, and choosing its columns.

import { createDataset, deleteDataset } from "../api.js";
import { fill, h } from "../dom.js";
import { counted } from "../format.js";
import { button, card, errorNotice, loading, saveFile, warningNotice } from "../widgets.js";
import { columnPicker, sparsePicker } from "./columns.js";
import { readingFacts, readingOptions } from "./reading.js";
import { ROLES } from "./roles.js";
import { SAMPLES, sampleFile } from "./samples.js";

const FORMATS =
  "CSV, TSV, Excel, JSON, Parquet, Arrow, NumPy, ARFF, LIBSVM or Matrix Market; gzipped or not";
const PREPARATION =
  "Sets aside ids and codes, finds categories, ranks and coordinates, takes logs of skewed columns, and scales columns whose units differ. You can change each choice.";
const OWN_OPTIONS = ["data", "dataset_id", "prepare", "columns", "category_columns", "geo_columns"];

/**
 * Returns the step. `onDataset` is called with each dataset and the options that the service chose
 * for it, or with null while there is none. `onSample` is called with the settings that suit a
 * sample when one is picked.
 */
export function dataStep(spec, { onDataset, onSample }) {
  const body = h("div.stack", { tabIndex: -1 });
  const another = button("Use other data", () => showChoices({ focus: true }), "link");
  const element = card("Data", { step: 1, aside: another }, body);
  const automatic = h("input", { type: "checkbox", checked: true, onchange: pickColumns });
  const prepare = h(
    "label.prepare",
    {},
    automatic,
    h("span", {}, h("strong", {}, "Prepare automatically"), h("small", {}, PREPARATION)),
  );
  const picking = h("div");
  let current = null;
  let upload = new AbortController();

  function discard() {
    upload.abort();
    upload = new AbortController();
    // A dataset that a job was made from is kept, for that job's curl command. A failure to delete
    // any other is harmless, since it expires anyway.
    if (current && !current.used) deleteDataset(current.dataset.id).catch(() => {});
    current = null;
    onDataset(null);
  }

  function pickColumns() {
    if (!current) return;
    const { columns, input, prepared } = current.dataset;
    const start = automatic.checked ? prepared : undefined;
    current.picker = input.sparse_columns
      ? sparsePicker(input.sparse_columns, columns)
      : columnPicker(columns, start);
    fill(picking, current.picker.element);
    onDataset(current.dataset, start?.options);
  }

  function showChoices({ focus }) {
    discard();
    another.hidden = true;
    const input = h("input.unseen", { type: "file", onchange: () => open(input.files[0]) });
    const tiles = SAMPLES.map((sample) =>
      button(
        [h("strong", {}, sample.title), h("small", {}, sample.note)],
        () => {
          onSample(sample.settings ?? {});
          open(sampleFile(sample), { generated: true });
        },
        "sample",
      ),
    );
    fill(
      body,
      h(
        "label.drop-zone",
        {},
        input,
        h("strong", {}, "Drop a file here, or ", h("u", {}, "choose one")),
        h("small", {}, FORMATS),
      ),
      prepare,
      h("h3.eyebrow", {}, "Or try a sample"),
      h("div.samples", {}, tiles),
    );
    if (focus) input.focus();
  }

  function open(file, { generated = false } = {}) {
    if (!file) return;
    const overrides = readingOptions(spec, read);
    const name = h("strong.file-name", {}, file.name);
    const save = generated && button("Save the sample", () => saveFile(file, file.name), "link");
    another.hidden = false;

    async function read() {
      discard();
      const { signal } = upload;
      fill(body, h("p", {}, name), loading("Uploading and reading"));
      body.focus({ preventScroll: true });
      try {
        const dataset = await createDataset(file, overrides.values(), signal);
        const width = dataset.columns.length + (dataset.input.sparse_columns ?? 0);
        const shape = `${counted(dataset.rows, "row")} × ${counted(width, "column")}`;
        current = { dataset, used: false };
        fill(
          body,
          h("p.file-line", {}, name, h("span.muted", {}, shape), save),
          readingFacts(dataset.input),
          warningNotice(dataset.warnings),
          prepare,
          picking,
          overrides.element,
        );
        pickColumns();
      } catch (error) {
        if (signal.aborted) return;
        const notice = errorNotice(
          "This file could not be read",
          error.message,
          error.passing && read,
        );
        overrides.element.open ||= error.status === 422;
        fill(body, h("p", {}, name), notice, overrides.element);
      }
    }
    read();
  }

  element.ondragover = () => element.classList.add("dragging");
  element.ondragleave = () => element.classList.remove("dragging");
  element.ondrop = (event) => {
    element.classList.remove("dragging");
    open(event.dataTransfer.files[0]);
  };

  showChoices({ focus: false });
  return {
    element,
    names: [...OWN_OPTIONS, ...Object.keys(ROLES)],
    preparation: () => (automatic.checked ? { prepare: "auto" } : {}),
    fieldsForJob() {
      current.used = true;
      return { dataset_id: current.dataset.id, ...current.picker.fields() };
    },
  };
}
