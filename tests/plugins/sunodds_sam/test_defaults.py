import gc
import importlib
import sys

from sunodds_sam._module import load_module, module_names


def test_every_module_starts_from_exactly_sams_defaults():
    for name in module_names():
        module, library = load_module(name), importlib.import_module(f"PySAM.{name}")
        for config in module.configs[:1] + module.configs[-1:]:
            ours, theirs = module.set_up(config, {}), library.default(config)
            assert ours.export() == theirs.export(), (name, config)


def test_setting_up_runs_leaks_nothing():
    module = load_module("TcstroughEmpirical")
    blocks = []
    for _ in range(2):
        for _ in range(200):
            module.set_up("EmpiricalTroughSingleOwner", {})
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    # PySAM's own default() would leave some 20,000.
    assert blocks[1] - blocks[0] < 200
