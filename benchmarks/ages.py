"""The ages and transit times of the shipped models, for the table in docs/ages.md."""

import shutil
import tempfile
from pathlib import Path

from common import ROOT
from ctool_cli import load

MODELS = {  # Its folder, structure, initialisation, plant product, weather of a month, and keys.
    "C-TOOL 2014, to 1 m": ("C-TOOL-2014", "C-TOOL-2014.dat", "initcond.dat", "PLANT_top", "10", ""),
    "CN-SIM": ("CN-SIM", "CN-SIM.dat", "Baresoil_b4/initcond_bares_b4.dat", "PLANT", "10 1", ""),
    "The three-pool model": ("ThreePoolModel", "SimpleModel.dat", "npk1/initcond.dat", "PLANTRES", "10 1", ""),
    "ICBM/3B, straw": ("ICBM", "ICBM-3B.dat", "initcond.dat", "straw", "1", ""),
    "RothC": ("RothC", "RothC.dat", "initcond.dat", "PLANT", "10 60 40 1", ""),
    "AMG": ("AMG", "AMG.dat", "initcond.dat", "WHEAT_SHOOT", "10 60 40", "MonthStep 12"),
    "Yasso20": ("Yasso20", "Yasso20.dat", "initcond.dat", "WHEAT", "10 60", "MonthStep 12"),
}
CONTROL = """[run(0)]
InputDirectory .
OutputDirectory out
StructureFile {}
AddTypeFile addtypes.dat
ConditionFile {}
SupplyFile supply.dat
MicroClimateFile climate.dat
UseAverageClimate Y
UseAverageAmounts Y
StartYear 2001
EndYear 2001
Integration Exact
{}
"""

if __name__ == "__main__":
    for title, (example, structure, initial, product, weather, keys) in MODELS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(shutil.copytree(ROOT / "examples" / example, Path(scratch, "model")))
            (folder / "setup.dat").write_text(CONTROL.format(structure, initial, keys), encoding="utf-8")
            (folder / "supply.dat").write_text(f"7 1 {product} 1\n", encoding="utf-8")
            (folder / "climate.dat").write_text("".join(f"{m} 1 {weather}\n" for m in range(1, 13)), encoding="utf-8")
            table = load(folder, {"ClayContent": 0.2}).ages(quantiles=[0.5, 0.95])
        names = ("age_mean", "age_quantile", "transit_mean", "transit_quantile", "lost_at_entry_per_year")
        numbers = [value for name in names for value in table["value"][table["quantity"] == name]]
        print(f"| {title} |", " | ".join(f"{each:,.0f}" if each >= 100 else f"{each:.3g}" for each in numbers), "|")
