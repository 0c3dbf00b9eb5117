// Step 3 of the form: the inits, algorithms and measures, and the settings that tune them.

import { fill, h } from "../dom.js";
import { button, card, disclosure, field, select } from "../widgets.js";
import { methodGrid, methodOption, searchableFamilies, tick, ticked } from "./method-list.js";

/** Returns the step. `methods` is the body of /v1/methods. */
export function methodsStep(methods) {
  const inits = methods.inits.map(methodOption);
  const algorithms = methods.algorithms.map(methodOption);
  const measures = methods.metrics.map(methodOption);
  const others = inits.filter(({ method }) => !method.recommended);
  const tuning = tuningFields(methods);
  const choice = h("p.muted", { role: "status" });

  function update() {
    const names = ticked(inits);
    const listed = names.length > 6 ? `${names.length} initializations` : names.join(", ");
    const lead = names.length > 1 ? "Comparing" : "Using";
    fill(choice, `${lead} ${listed || "auto"}, with ${ticked(algorithms).join(", ") || "lloyd"}.`);
  }

  function tickInits(names) {
    tick(inits, names);
    update();
  }

  const everyName = methods.inits.map(({ name }) => name);
  const element = card(
    "Methods",
    { step: 3 },
    h(
      "p.muted",
      {},
      "How the first centers are placed. Tick several to compare them on your data.",
    ),
    methodGrid(inits.filter(({ method }) => method.recommended)),
    disclosure(
      `${others.length} more initializations`,
      h(
        "div.actions",
        {},
        button("Tick all", () => tickInits(everyName), "link"),
        button("Only auto", () => tickInits(["auto"]), "link"),
      ),
      searchableFamilies(others),
    ),
    disclosure("Algorithms", methodGrid(algorithms)),
    disclosure(
      "Measures to report",
      h(
        "p.muted",
        {},
        "Those that compare with the truth need a column of known classes, chosen under Data.",
      ),
      methodGrid(measures),
    ),
    disclosure("Refinement, repeats and seed", tuning.element),
  );
  element.onchange = update;
  tick(algorithms, ["lloyd"]);
  tickInits(["auto"]);

  const oneOrMany = (names) => (names.length > 1 ? names : names[0]);
  return {
    element,
    choice,
    fields: () => ({
      init: oneOrMany(ticked(inits)),
      algorithm: oneOrMany(ticked(algorithms)),
      metrics: ticked(measures),
      ...tuning.values(),
    }),
    preset: ({ init = ["auto"] }) => tickInits(init),

    /** Disables and clears the methods that the service would refuse for this data. */
    restrict({ rows, weighted, hasClasses }) {
      for (const { method, box } of inits) {
        box.disabled = rows > (method.max_rows ?? Infinity) || (weighted && !method.weights);
      }
      for (const { method, box } of measures) box.disabled = !method.internal && !hasClasses;
      tick(measures, ticked(measures));
      tickInits(ticked(inits));
    },
  };
}

function tuningFields({ refinements, metrics }) {
  const named = (methods) => [["", "Default"], ...methods.map(({ name }) => [name, name])];
  const whole = (name, min) => h("input", { name, type: "number", min, placeholder: "Default" });
  const refine = select(named(refinements), { name: "refine" });
  const selectBy = select(
    named([{ name: "objective" }, ...metrics.filter(({ internal }) => internal)]),
    { name: "select_by" },
  );
  const numbers = [whole("repeats", 1), whole("seed", 0), whole("max_iterations", 0)];

  const defaultHint = "By default, only auto is refined.";
  const refineHint = h("span", {}, defaultHint);
  refine.onchange = () => {
    const refinement = refinements.find(({ name }) => name === refine.value);
    refineHint.textContent = refinement?.summary ?? defaultHint;
  };

  return {
    element: h(
      "div.fields",
      {},
      field("Refinement", refine, refineHint),
      field("Choose the best by", selectBy, "When there are several candidates."),
      field("Repeats", numbers[0], "Runs of each random method."),
      field("Seed", numbers[1], "The same seed gives the same result."),
      field("Most iterations", numbers[2], "With 0, the first centers are the result."),
    ),
    values: () =>
      Object.fromEntries(
        [refine, selectBy, ...numbers].map(({ name, type, value }) => [
          name,
          value === "" ? undefined : type === "number" ? Number(value) : value,
        ]),
      ),
  };
}
