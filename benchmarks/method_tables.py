"""Run `python -m benchmarks.method_tables` to rewrite the tables of methods in the docs."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from benchmarks.pages import DOCS, with_block
from benchmarks.report import markdown_table
from kmeansd.engine.inits.support.registry import INITS, Init, InitOption
from kmeansd.engine.job import support
from kmeansd.engine.job.options import Options
from kmeansd.options import ColumnOptions, declared


def _traits(init: Init) -> str:
    if not init.deterministic:
        kind = "stochastic"
    else:
        kind = "deterministic" if init.order_invariant else "deterministic, depends on row order"
    return kind if init.weights else f"{kind}; no weights"


def _cost(init: Init) -> str:
    if init.max_rows is None:
        return init.complexity
    return f"{init.complexity}; at most {init.max_rows:,} rows, then use `{init.alternative}`"


def _catalog() -> str:
    sections = []
    for family in sorted({init.family for init in INITS.values()}):
        rows = [
            [f"`{name}`", init.summary, _traits(init), _cost(init), init.source]
            for name, init in sorted(INITS.items())
            if init.family == family
        ]
        table = markdown_table(["init", "what it does", "kind", "cost", "source"], rows)
        sections.append(f"### {family.capitalize()}\n\n{table}")
    return "\n".join(sections)


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:g}"


def _options() -> str:
    users: dict[InitOption, list[str]] = defaultdict(list)
    for name, init in sorted(INITS.items()):
        for option in init.options:
            users[option].append(f"`{name}`")
    rows = [
        [
            ", ".join(names),
            f"`{option.name}`",
            "derived" if option.default is None else _number(option.default),
            ("integer" if option.type is int else "number")
            + f" from {_number(option.minimum)}"
            + ("" if option.maximum is None else f" to {_number(option.maximum)}"),
            option.summary,
        ]
        for option, names in users.items()
    ]
    return markdown_table(["init", "option", "default", "values", "meaning"], rows)


def _recommended() -> str:
    rows = [
        [init.recommended, f"`{name}`"] for name, init in sorted(INITS.items()) if init.recommended
    ]
    return markdown_table(["situation", "init"], rows) if rows else ""


def _abilities(options: Options) -> tuple[str, ...]:
    """Returns the table's cells for these options, by the check that refuses a job."""

    def meets(need: support.Need, options: Options = options) -> bool:
        return not any(support.unsupported(options, need))

    on_shards, stays_sparse, *others = (
        "yes" if meets(need) else "no"
        for need in (
            support.on_shards,
            support.stays_sparse,
            support.with_size_limits,
            support.with_attributes,
        )
    )
    if on_shards == "no" and meets(support.on_shards, replace(options, true_centers=[[0]])):
        on_shards = "with `true_centers`"
    if stays_sparse == "yes" and not meets(support.keeps_zeros):
        stays_sparse = "if each column's least value is 0"
    return on_shards, stays_sparse, *others


def _support() -> str:
    rows, anywhere = [], []
    for name, option in declared(Options).items():
        groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for value in support.support_by_value(option, Options()):
            cells = _abilities(Options(**{name: [value] if option.kind.many else value}))
            groups[cells].append(f"`{value}`")
        for cells, values in sorted(groups.items(), reverse=True):
            rows.append([f"`{name}`", ", ".join(values), *cells])
        if not groups:
            cells = _abilities(Options(**{name: object()}))
            if set(cells) == {"yes"}:
                anywhere.append(f"`{name}`")
            else:
                rows.append([f"`{name}`", "any", *cells])
    header = ["option", "values", "on shards", "keeps rows sparse", "with limits or fixed centers"]
    table = markdown_table([*header, "with categories or coordinates"], rows)
    columns = [
        f"`{name}`"
        for name in declared(ColumnOptions)
        if any(support.unsupported(ColumnOptions(**{name: object()}), support.on_shards))
    ]
    return (
        f"{table}\nThese work in all four: {', '.join(anywhere)}.\n\n"
        f"Shards take no sparse rows, and none of these column options: {', '.join(columns)}."
    )


PAGES = {
    DOCS / "methods.md": {"recommended": _recommended, "support": _support},
    DOCS / "inits.md": {"catalog": _catalog, "options": _options},
}


def render(path: Path) -> str:
    page = path.read_text(encoding="utf-8")
    for name, table in PAGES[path].items():
        page = with_block(page, name, table())
    return page


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(render(path), encoding="utf-8")
