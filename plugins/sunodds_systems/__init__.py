"""Exact reliability of systems: Markov chains and fault trees."""

from sunodds import hookimpl

__all__: list[str] = []
SUNODDS_YIELDS = ("fault_tree", "markov")


@hookimpl
def sunodds_models() -> dict[str, str]:
    """Offer the models, which are imported on use."""
    return {
        "fault_tree": "sunodds_systems._fault_tree.model:FaultTreeModel",
        "markov": "sunodds_systems._markov.model:MarkovModel",
    }


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    """Offer each model's analyzer, under the model's name."""
    return {
        "fault_tree": "sunodds_systems._fault_tree.analyzer:FaultTreeAnalyzer",
        "markov": "sunodds_systems._markov.analyzer:MarkovAnalyzer",
    }
