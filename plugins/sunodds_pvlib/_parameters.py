"""Every number of the built-in plant, and the configurations in which it acts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from sunodds import Parameter
from sunodds_pvlib._options import PlantOptions

_LOST = "It is the share that is lost, not the share that remains."


def _loss(description: str, high: float, default: float, usual: float) -> Parameter:
    return Parameter(description, "", 0, high, default=default, usual=(0, usual), advice=_LOST)


LOADING = Parameter("DC/AC ratio", "ratio", 0.1, 5, default=1.2)
BIASES = {
    "irradiance_bias": Parameter(
        "correction to GHI, DNI and DHI, as a fraction", "", -0.5, 0.5, default=0
    ),
    "temperature_bias": Parameter("correction to the air temperature", "K", -40, 40, default=0),
}
AGEING = {
    "degradation": Parameter("yearly degradation of DC power", "1/yr", -0.05, 1, default=0),
    "year": Parameter("year of life; the first has no degradation", "", 1, default=1),
}
# The defaults are those of PVWatts. A loss that can be a gain may be negative.
DC_LOSSES = {
    "soiling_loss": _loss("share lost to soiling", 0.9, default=0.02, usual=0.35),
    "shading_loss": _loss(
        "allowance for shade that is not simulated", 0.9, default=0.03, usual=0.45
    ),
    "snow_loss": _loss("share lost to snow", 0.9, default=0, usual=0.4),
    "mismatch_loss": Parameter("share lost to mismatch", "", -0.2, 0.3, default=0.02),
    "wiring_loss": Parameter("share lost in DC wiring", "", 0, 0.3, default=0.02),
    "connections_loss": Parameter("share lost in connections", "", 0, 0.3, default=0.005),
    "lid_loss": Parameter("share lost to light-induced degradation", "", -0.2, 0.3, default=0.015),
    "nameplate_loss": Parameter("shortfall of modules from nameplate", "", -0.3, 0.3, default=0.01),
}
DELIVERY = {
    "ac_loss": Parameter("flat loss on the AC side", "", 0, 0.3, default=0),
    "grid_limit_kw": Parameter("grid export limit; by default none", "kW", 0),
    "availability_loss": _loss("share of energy lost to outages", 1, default=0.03, usual=0.35),
}


@dataclass(frozen=True)
class _Group:
    """Parameters that act in the same configurations.

    Attributes
    ----------
    acts, when
        The test of the options, and the same in words.
    advice
        For a user who gives one of the parameters where it does not act.
    opt_in
        An option turns them on. Without it their names are free, so a study may use them at will.
    """

    parameters: Mapping[str, Parameter]
    acts: Callable[[PlantOptions], bool] = lambda _: True
    when: str = ""
    advice: str = ""
    opt_in: bool = False


def _with(option: str, *choices: str, **parameters: Parameter) -> _Group:
    """Return a group that acts if an option has one of these choices."""
    when = f"with {option} = " + " or ".join(f'"{choice}"' for choice in choices)
    return _Group(parameters, lambda options: getattr(options, option) in choices, when)


_AZIMUTH = "east of north (180 is south); by default"
_GROUPS = (
    _Group(
        {
            "dc_kw": Parameter("DC nameplate", "kW", 1e-6, required=True),
            "dc_ac_ratio": LOADING,
            "ac_kw": Parameter("the inverters' AC rating, in place of dc_ac_ratio", "kW", 1e-6),
            "inverter_efficiency": Parameter("inverter efficiency", "", 0.5, 1, default=0.96),
        },
        lambda options: options.inverter is None,
        "without a CEC or OND inverter",
        "Such an inverter has its own rating and efficiency; modules_per_string, strings and "
        "inverters size the plant.",
    ),
    _Group(
        {
            "modules_per_string": Parameter(
                "modules in series", low=1, required=True, kind="integer"
            ),
            "strings": Parameter("strings on each inverter", low=1, required=True, kind="integer"),
            "inverters": Parameter("number of inverters", low=1, default=1, kind="integer"),
        },
        lambda options: options.inverter is not None,
        "with a CEC or OND inverter",
        "Otherwise dc_kw sizes the plant.",
    ),
    _with(
        "mount",
        "fixed",
        tilt=Parameter("tilt from the horizontal", "deg", 0, 90, default=20),
        azimuth=Parameter(f"azimuth, {_AZIMUTH} the equator", "deg", -45, 405),
    ),
    _with(
        "mount",
        "single_axis",
        axis_tilt=Parameter("slope of the trackers' axis", "deg", 0, 90, default=0),
        axis_azimuth=Parameter(f"the axis's lower end, {_AZIMUTH} the equator", "deg", -45, 405),
        max_angle=Parameter("trackers' rotation limit to either side", "deg", 0, 90, default=60),
    ),
    _Group(
        {
            "gcr": Parameter(
                "ground coverage ratio: row width over pitch", "", 0.01, 1, default=0.35
            )
        },
        lambda options: (
            options.bifacial
            or options.row_shading != "none"
            or (options.mount == "single_axis" and options.backtrack)
        ),
        "with backtracking, row_shading or bifacial = true",
        'For the shade of other rows, add row_shading = "electrical".',
    ),
    _Group(
        {
            "shade_bands": Parameter(
                "bands of strings across a row", "", 1, 100, default=2, kind="integer"
            ),
            "electrical_share": Parameter(
                "share of the strings' shading mismatch that counts", "", 0, 1, default=1
            ),
        },
        lambda options: options.row_shading == "electrical",
        'with row_shading = "electrical"',
        opt_in=True,
    ),
    _Group(
        {
            "bifaciality": Parameter(
                "bifaciality: rear efficiency over front", "", 0, 1, default=0.7
            ),
            "rear_loss": _loss("share of rear light that racks block", 1, default=0.02, usual=0.6),
        },
        lambda options: options.bifacial,
        "with bifacial = true",
    ),
    _Group(BIASES),
    _Group(
        {"albedo": Parameter("ground reflectance; by default the weather's, else 0.2", "", 0, 1)},
        lambda options: options.monthly_albedo is None,
        "without monthly_albedo",
        "albedo_scale multiplies the monthly values.",
    ),
    _Group(
        {"albedo_scale": Parameter("factor on each month's albedo", "ratio", 0, default=1)},
        lambda options: options.monthly_albedo is not None,
        "with monthly_albedo",
        opt_in=True,
    ),
    _with(
        "iam_model",
        "physical",
        iam_n=Parameter("refractive index of the glass", "", 1.01, 3, default=1.526),
    ),
    _with(
        "iam_model", "ashrae", iam_b=Parameter("ASHRAE IAM coefficient", "", 0, 0.5, default=0.05)
    ),
    _with(
        "iam_model",
        "martin_ruiz",
        iam_a_r=Parameter("Martin and Ruiz IAM coefficient", "", 0.01, 1, default=0.16),
    ),
    _with(
        "temperature_model",
        "sapm",
        sapm_a=Parameter("Sandia temperature model, coefficient a", "", -5, -2, default=-3.56),
        sapm_b=Parameter(
            "Sandia temperature model, wind coefficient b", "s/m", -0.5, 0, default=-0.075
        ),
        sapm_delta_t=Parameter(
            "cell temperature above module back at 1 kW/m²", "K", 0, 20, default=3
        ),
    ),
    _with(
        "temperature_model",
        "pvsyst",
        u_c=Parameter("constant heat loss factor", "W/m²K", 5, 100, default=29),
        u_v=Parameter("wind heat loss factor", "Ws/m³K", 0, 30, default=0),
    ),
    _with(
        "temperature_model",
        "faiman",
        u0=Parameter("constant heat loss factor", "W/m²K", 5, 100, default=25),
        u1=Parameter("wind heat loss factor", "Ws/m³K", 0, 30, default=6.84),
    ),
    _with(
        "temperature_model",
        "noct_sam",
        noct=Parameter(
            "nominal cell temperature; a CEC module has its own", "°C", 25, 80, default=45
        ),
    ),
    _with(
        "temperature_model",
        "pvsyst",
        "noct_sam",
        module_efficiency=Parameter(
            "module efficiency, for the heat balance", "", 0, 0.5, default=0.2
        ),
    ),
    _Group(
        {
            "gamma_pdc": Parameter(
                "temperature coefficient of power",
                "1/K",
                -0.01,
                0.003,
                default=-0.0037,
                usual=(-0.007, -0.001),
                advice="Modules lose power as they warm: for -0.35%/K, write -0.0035.",
            )
        },
        lambda options: options.module is None,
        "without a CEC or PAN module",
        "Such a module has its own temperature response.",
    ),
    _Group(
        {"soiling_loss": DC_LOSSES["soiling_loss"]},
        lambda options: options.monthly_soiling is None,
        "without monthly_soiling",
        "soiling_scale multiplies the monthly values.",
    ),
    _Group(
        {"soiling_scale": Parameter("factor on each month's soiling", "ratio", 0, default=1)},
        lambda options: options.monthly_soiling is not None,
        "with monthly_soiling",
        opt_in=True,
    ),
    _Group({name: loss for name, loss in DC_LOSSES.items() if name != "soiling_loss"}),
    _Group(AGEING | DELIVERY),
    _Group(
        {
            "transformer_kw": Parameter(
                "transformer's rating; by default that of the inverters", "kW", 1e-6
            ),
            "transformer_no_load_loss": Parameter(
                "transformer's iron loss, as a share of its rating", "", 0, 0.02, default=0.001
            ),
            "transformer_load_loss": Parameter(
                "transformer's copper loss at full load, as a share", "", 0, 0.1, default=0.01
            ),
        },
        lambda options: options.transformer,
        "with transformer = true",
        opt_in=True,
    ),
    _Group(
        {
            "auxiliary_day_kw": Parameter(
                "auxiliary consumption while producing", "kW", 0, default=0
            ),
            "auxiliary_night_kw": Parameter(
                "auxiliary consumption at other times", "kW", 0, default=0
            ),
        },
        lambda options: options.auxiliaries,
        "with auxiliaries = true",
        opt_in=True,
    ),
)
OPT_IN = frozenset(name for group in _GROUPS if group.opt_in for name in group.parameters)


def catalogue() -> dict[str, Parameter]:
    """Return all parameters, each saying when it acts."""
    return {
        name: replace(each, description=f"{each.description}; {group.when}") if group.when else each
        for group in _GROUPS
        for name, each in group.parameters.items()
    }


def sort_parameters(options: PlantOptions) -> tuple[dict[str, Parameter], dict[str, str]]:
    """Return the parameters that act with these options, and for the others the reason why not."""
    acting: dict[str, Parameter] = {}
    ignored: dict[str, str] = {}
    for group in _GROUPS:
        if group.acts(options):
            acting |= group.parameters
        else:
            reason = f"it acts only {group.when}. {group.advice}".strip()
            ignored |= dict.fromkeys(group.parameters, reason)
    return acting, ignored
