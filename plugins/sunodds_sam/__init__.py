"""SAM's plant models as black boxes."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_models() -> dict[str, str]:
    return {
        "sam": "sunodds_sam._models:SamModel",
        "sam_tower": "sunodds_sam._models:TowerModel",
        "sam_trough": "sunodds_sam._models:TroughModel",
    }
