"""python -m bench.reproduce [--quick] [PART ...]"""

import argparse

from ..common import DATA, RESULTS, markdown
from .causes import causes
from .simulations import simulations
from .theorems import theorems
from .village_study import village_study

parser = argparse.ArgumentParser(description="Print the tables of docs/reproduction.md.")
parser.add_argument(
    "parts", nargs="*", metavar="PART", help="simulations, causes, theorems or villages"
)
parser.add_argument("--quick", action="store_true", help="few networks and 3,000 iterations")
arguments = parser.parse_args()
quick = arguments.quick
folder = RESULTS / ("reproduce-quick" if quick else "reproduce")
folder.mkdir(parents=True, exist_ok=True)
iterations = 3000 if quick else 100_000
parts = {
    "simulations": lambda: simulations(3 if quick else 30, iterations, folder),
    "causes": lambda: causes(3 if quick else 30, iterations, folder),
    "theorems": lambda: theorems(2 if quick else 10),
    "villages": lambda: village_study(17 if quick else 65, iterations, folder),
}
for part in arguments.parts or parts:
    if part == "villages" and not (DATA / "karnataka").is_dir():
        print("\nThe village study is skipped: point FASTLSM_DATA at a folder with karnataka/.")
        continue
    for title, table in parts[part]().items():
        print(f"\n{title}\n\n{markdown(table, 3)}", flush=True)
print(f"\nThe figures and each finished run are in {folder}. Delete it to start again.")
