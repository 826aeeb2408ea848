"""Descriptions for the inputs that PySAM describes wrongly or not at all."""

from __future__ import annotations

from sunodds_sam._module import EMPIRICAL_TROUGH, PHYSICAL_TROUGH, TOWER, Variable

_MEANINGS: dict[str, dict[str, tuple[str, str]]] = {
    TOWER: {
        "hl_ffact": ("Multiplier on the receiver's radiative and convective heat loss", ""),
        "rec_hl_perm2": ("Receiver heat loss assumed in laying out a field only", "kW/m2"),
        "helio_reflectance": ("Heliostat reflectance, soiling included", ""),
        "sf_adjust_constant": ("Constant loss of the solar field, as by heliostat outages", "%"),
    },
    PHYSICAL_TROUGH: {
        "I_bn_des": ("Direct normal irradiance at design", "W/m2"),
        "Pipe_hl_coef": ("Heat loss coefficient of headers, runners and other piping", "W/m2-K"),
        "SCA_drives_elec": ("Tracking power of one collector drive", "W"),
    },
    EMPIRICAL_TROUGH: {
        "MirRef": ("Mirror reflectance", ""),
        "MirCln": ("Mirror cleanliness", ""),
        "GeoAcc": ("Geometric accuracy of the collector", ""),
        "TrkTwstErr": ("Tracking error and twist factor", ""),
        "ConcFac": ("Concentrator factor", ""),
        "SfAvail": ("Solar field availability", ""),
        "SCA_aper": ("Collector aperture width", "m"),
        "ScaLen": ("Collector length", "m"),
        "Ave_Focal_Length": ("Average focal length", "m"),
        "HCEBelShad": ("Bellows shadowing factor of each receiver type", ""),
        "HCEEnvTrans": ("Envelope transmittance of each receiver type", ""),
        "HCEabs": ("Absorptance of each receiver type", ""),
        "HCEdust": ("Envelope dust factor of each receiver type", ""),
        "HCEmisc": ("Factor for other optical losses of each receiver type", ""),
        "PerfFac": ("Multiplier on the heat loss of each receiver type", ""),
        "TurbOutG": ("Gross turbine output at design", "MWe"),
        "TurbEffG": ("Gross cycle efficiency at design", ""),
        "TurSUE": ("Turbine start-up energy, in hours of design thermal power", "h"),
        "MaxGrOut": ("Greatest gross output, as a fraction of design", ""),
        "MinGrOut": ("Least gross output, as a fraction of design", ""),
        "LHVBoilEff": ("Boiler efficiency, by lower heating value", ""),
        "TempCorrF": ("Temperature correction: 0 none, 1 by wet bulb, 2 by dry bulb", ""),
        "TSHOURS": ("Storage capacity, in hours at full load", "h"),
        "TnkHL": ("Heat loss of the storage tanks", "MWt"),
        "PTSmax": ("Greatest power into storage", "MWt"),
        "PFSmax": ("Greatest power out of storage", "MWt"),
        "TurTesEffAdj": ("Factor on turbine efficiency when it runs from storage", ""),
        "TurTesOutAdj": ("Factor on turbine output when it runs from storage", ""),
        "PbFixPar": ("Fixed parasitic load of the power block", "MWe"),
        "AntiFrPar": ("Parasitic load of freeze protection", "MWe"),
    }
    | {
        f"{name}{suffix}": (f"{kind} of {load}", unit)
        for name, load in {
            "SfPar": "the collector drives",
            "ChtfPar": "the field pumps",
            "HhtfPar": "the storage pumps",
            "BOPPar": "the balance of plant",
            "CtPar": "the cooling tower",
            "HtrPar": "the boiler",
        }.items()
        for suffix, kind, unit in (
            ("", "Design parasitic load", "MWe"),
            ("PF", "Multiplier on the parasitic load", ""),
        )
    },
}


def meaning(module: str, variable: Variable) -> tuple[str, str]:
    """Return an input's description and unit."""
    return _MEANINGS.get(module, {}).get(variable.name, (variable.description, variable.unit))
