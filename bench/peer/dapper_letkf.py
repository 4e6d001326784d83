"""DAPPER's LETKF on its Sakov and Oke set-up: dapper_letkf.py MEMBERS INFLATION HALF_WIDTH."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from serving import Answers, receive, serve

SITES = 40
HALF_WIDTH_PER_RADIUS = 1.82


class Moments:
    """Stands in for DAPPER's statistics, which compute far more than the job asks for."""

    def __init__(self) -> None:
        self.rows: dict[str, list[Any]] = {"mean": [], "sd": []}

    def assess(self, _step: int, row: int | None = None, stage: str = "a", **given: Any) -> None:
        if row is not None and stage == "a":
            self.rows["mean"].append(given["E"].mean(0))
            self.rows["sd"].append(given["E"].std(0, ddof=1))

    def new_series(self, *_: object) -> None:
        pass

    def write(self, *_: object) -> None:
        pass


def main(members: int, inflation: float, half_width: float) -> None:
    # Read on import. Without it DAPPER makes folders in the user's home.
    Path("dpr_config.yaml").write_text('data_root: "$cwd"\nliveplotting: no\n')
    import dapper
    from dapper.da_methods import LETKF
    from dapper.mods import Chronology, GaussRV, HiddenMarkovModel
    from dapper.mods.Lorenz96 import sakov2008
    from dapper.tools import progressbar

    progressbar.disable_progbar = True
    observations = receive("observations", -1, SITES)
    times = Chronology(0.05, dko=1, Ko=len(observations) - 1, BurnIn=0)
    prior = GaussRV(mu=np.full(SITES, 8.0), C=0.001)
    model = HiddenMarkovModel(sakov2008.Dyn, sakov2008.Obs, times, prior)
    method = LETKF(N=members, infl=inflation, rot=True, loc_rad=half_width / HALF_WIDTH_PER_RADIUS)

    def work() -> Answers:
        dapper.set_seed(1)
        method.stats = moments = Moments()
        LETKF.assimilate.__wrapped__(method, model, None, observations)
        return moments.rows

    serve(work, work())


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))
