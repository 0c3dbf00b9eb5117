// The page with the form for a new job.

import { createJob, getMethods, getSpec } from "../api.js";
import { fill, h } from "../dom.js";
import { errorNotice, loading } from "../widgets.js";
import { clustersStep } from "./clusters-step.js";
import { dataStep } from "./data-step.js";
import { methodsStep } from "./methods-step.js";
import { moreOptions } from "./more-options.js";

export function newJobView() {
  const content = h("div");
  async function load() {
    fill(content, loading("Loading"));
    try {
      fill(content, jobForm(...(await Promise.all([getMethods(), getSpec()]))));
    } catch (error) {
      fill(content, errorNotice("The console could not start", error.message, load));
    }
  }
  load();
  const lead = "Bring a table. Get its groups, a picture of them, and a label for every row.";
  return h(
    "div.page",
    {},
    h("header.page-title", {}, h("h1", {}, "Cluster your data"), h("p.muted", {}, lead)),
    content,
  );
}

function jobForm(catalogue, spec) {
  const clusters = clustersStep();
  const methods = methodsStep(catalogue);
  const errors = h("div");
  const run = h("button.button.primary", {}, "Run clustering");
  const runBar = h("div.run-bar", {}, errors, h("div.run-line", {}, methods.choice, run));
  const settings = h("div.settings", {}, clusters.element, methods.element);
  const form = h("form.page", {
    onsubmit: submit,
    onchange: restrictMethods,
    oninput: refresh,
  });
  let dataset = null;
  let more = null;

  /**
   * Shows the settings only once there is data, from an upload or from a `source` under "More
   * options", and clears any errors.
   */
  function refresh() {
    settings.hidden = runBar.hidden = run.disabled = !dataset && !more?.hasSource();
    clearErrors();
  }

  function restrictMethods() {
    const isSet = (name) => Boolean(form.elements[name]?.value);
    const rows = dataset?.rows ?? 0;
    methods.restrict({ rows, weighted: isSet("weight_column"), hasClasses: isSet("label_column") });
  }

  function clearErrors() {
    fill(errors);
    for (const control of form.querySelectorAll("[aria-invalid]"))
      control.removeAttribute("aria-invalid");
  }

  const data = dataStep(spec, {
    onDataset(uploaded, chosen) {
      dataset = uploaded;
      clusters.prepared(chosen);
      refresh();
      restrictMethods();
    },
    onSample(preset) {
      clusters.preset(preset);
      methods.preset(preset);
    },
  });

  const controlled = [clusters, methods].flatMap((step) => Object.keys(step.fields()));
  more = moreOptions(spec, [...data.names, ...controlled]);

  async function submit(event) {
    event.preventDefault();
    if (run.hasAttribute("aria-busy")) return;
    run.setAttribute("aria-busy", true);
    clearErrors();
    try {
      const job = await createJob({
        ...data.preparation(),
        ...(!more.hasSource() && data.fieldsForJob()),
        ...clusters.fields(),
        ...methods.fields(),
        ...more.fields(),
      });
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      fill(errors, errorNotice("The job was not accepted", error.message));
      for (const pointer of error.pointers ?? []) {
        const control = form.elements.namedItem(pointer.split("/")[1] ?? "");
        control?.setAttribute("aria-invalid", true);
        control?.closest("details")?.setAttribute("open", "");
      }
    } finally {
      run.removeAttribute("aria-busy");
    }
  }

  // The browser cannot point at a faulty field inside a closed section.
  form.addEventListener(
    "invalid",
    ({ target }) => target.closest("details")?.setAttribute("open", ""),
    true,
  );
  fill(form, data.element, settings, more.element, runBar);
  return form;
}
