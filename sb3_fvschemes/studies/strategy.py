"""Optuna's samplers and pruners, by the names that a study file gives them."""

from optuna import pruners, samplers

from .definition import StudyDefinition

_RANDOM_TRIALS = 6
_UNPRUNED_TRIALS = 4


def sampler_of(definition: StudyDefinition, seed: int) -> samplers.BaseSampler:
    if definition.sampler == "random":
        return samplers.RandomSampler(seed)
    if definition.sampler == "nsga-ii":
        return samplers.NSGAIISampler(population_size=max(definition.trials // 5, 4), seed=seed)
    return samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)


def pruner_of(definition: StudyDefinition, total_steps: int) -> pruners.BasePruner:
    """Early rounds say little of the last, so none prunes before a quarter of the training, or half."""
    half = total_steps // 2
    quarter = max(total_steps // 4, 1)
    choices = {
        "median": pruners.MedianPruner(_UNPRUNED_TRIALS, half),
        "percentile": pruners.PercentilePruner(25, _UNPRUNED_TRIALS, half),
        "successive-halving": pruners.SuccessiveHalvingPruner(quarter, reduction_factor=2),
        "hyperband": pruners.HyperbandPruner(quarter, total_steps, reduction_factor=2),
        "none": pruners.NopPruner(),
    }
    # NSGA-II breeds only from complete trials, so pruning would cost it generations.
    is_wanted = definition.sampler != "nsga-ii" or "pruner" in definition.model_fields_set
    return choices[definition.pruner if definition.prune and is_wanted else "none"]
