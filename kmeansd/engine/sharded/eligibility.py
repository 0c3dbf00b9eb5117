"""Which jobs can run on shards."""

from kmeansd.base.errors import Invalid
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.options import Options
from kmeansd.engine.measures import MEASURES
from kmeansd.options import declared

# So few rows are little more than their own sample, and are clustered as an upload is.
MOST_UNSHARDED_ROWS = 1 << 16

# An option that is not listed needs all rows unless it has its default, so none is ever ignored.
_ANY_VALUE = {
    *("k", "k_min", "k_max", "init_options", "initial_centers", "effort", "repeats", "seed"),
    *("max_iterations", "tolerance", "select_by", "true_centers"),
    "time_budget_seconds",
}
_CHOICES = {
    "init": [name for name, init in INITS.items() if init.family in ("default", "sampling")],
    "algorithm": ["lloyd", "spherical"],
    "normalize": ["none", "min-max", "z-score"],
    "refine": ["auto", "none"],
}


def needs_all_rows(options: Options) -> Invalid | None:
    """The refusal for a job that shards cannot run, should its rows not fit in memory."""
    defaults = Options()
    for name in (name for name in declared(options) if name not in _ANY_VALUE):
        value = getattr(options, name)
        if choices := _CHOICES.get(name) or (name == "metrics" and _measures_for(options)):
            for each in value if isinstance(value, list) else [value]:
                if each not in choices:
                    return refuse_as_too_many(
                        name, f"{name}={each}", f"Choose {' or '.join(choices)}."
                    )
        elif (value or None) != (getattr(defaults, name) or None):  # as with balanced=false
            return refuse_as_too_many(name, name, "Leave it out.")
    return None


def _measures_for(options: Options) -> list[str]:
    known = {"nothing", "centers"} if options.true_centers else {"nothing"}
    return [name for name, measure in MEASURES.items() if measure.needs in known]


def refuse_as_too_many(field: str, what: str, alternative: str) -> Invalid:
    detail = f"{what} needs all rows in one worker's memory, and these are too many."
    return Invalid(f"{detail} {alternative}", f"/{field}")
