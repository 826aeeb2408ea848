"""Whether a system's dispatch leaves its battery empty when it is needed."""

from sunodds_hres._options.system import HresOptions


def starved_battery(options: HresOptions) -> str:
    """Return a warning if the dispatch understates what the battery can do for reliability."""
    battery, grid = options.battery, options.grid
    if not battery or options.dispatch == "reliability" or not (grid or options.generators):
        return ""
    if not options.generators and battery.reserve_soc >= battery.max_soc:
        return ""
    return (
        f'With dispatch = "{options.dispatch}" the battery is used to save fuel or imports, so it '
        "may be empty when supply falls short. The lost load and the battery's capacity credit "
        '(ELCC) reflect that. To keep the battery for backup, set dispatch = "reliability".'
    )
