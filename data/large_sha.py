"""Runs the search of notebooks/5_large_sha.ipynb at full size, and writes large_sha.json.

It stops at the first twist whose analytic Sha reaches the goal, and confirms it from two anchors.
"""

import json
import tempfile
from pathlib import Path

from sage_shimura import central_values, open_table

FOLDER = Path(__file__).parent
CURVE, SIZE, TRIES, GOAL = "1342c3", 2 * 10**18, 10**7, 5_000_000**2


def search():
    cells = json.loads((FOLDER.parent / "notebooks/5_large_sha.ipynb").read_text())["cells"]
    (cell,) = (cell for cell in cells if "search" in cell["metadata"].get("tags", ()))
    exec("".join(cell["source"]), names := {})
    return names["promising"](SIZE, TRIES, 10)


def cycle_sum(table):
    return {"anchor": table._plan.routes[0].anchors[0], "c": int(table.coefficients()[0])}


def main():
    for tried, D in enumerate(search(), 1):
        with tempfile.TemporaryDirectory() as store:
            table = central_values(CURVE, discriminants=[D], store=store)
            print(f"D = {D}: L = {table[D]}, Sha = {table.sha(D).isqrt()}^2", flush=True)
            if table.sha(D) >= GOAL:
                central_values(CURVE, discriminants=[D], store=store, verify=True)
                record = {
                    "curve": CURVE,
                    "a_invariants": list(map(int, table.curve().a_invariants())),
                    "D": str(D),
                    "L": table[D],
                    "root_of_sha": int(table.sha(D).isqrt()),
                    "sums": [cycle_sum(table), cycle_sum(open_table(f"{store}/second-anchor"))],
                    "command": f"sage-shimura value {CURVE} {D} --verify",
                    "twists_tried": tried,
                }
                return (FOLDER / "large_sha.json").write_text(json.dumps(record, indent=1) + "\n")
    raise SystemExit("no twist reached the goal")


if __name__ == "__main__":
    main()
