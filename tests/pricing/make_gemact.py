"""Writes gemact.csv: the tower of test_prices.py as GEMAct prices it. It needs the extra `examples`."""

from pathlib import Path

import numpy as np
import pandas as pd

if __name__ == "__main__":
    import gemact
    from test_prices import TOWER

    rows = []
    for layer in TOWER["layer"]:
        terms = {"cover": layer["limit"], "deductible": layer["retention"], "share": layer.get("share", 1)}
        terms["aggr_deductible"] = layer.get("aggregate_deductible", 0)
        if prices := layer.get("reinstatements"):
            terms |= {"n_reinst": len(prices), "reinst_percentage": np.array(prices, float)}
        elif prices is not None:
            terms["aggr_cover"] = layer["limit"]
        model = gemact.LossModel(
            frequency=gemact.Frequency("poisson", {"mu": 4}),
            severity=gemact.Severity("genpareto", {"c": 1 / 1.2, "scale": 100 / 1.2, "loc": 0}),
            policystructure=gemact.PolicyStructure(gemact.Layer(**terms)),
            aggr_loss_dist_method="fft",
            sev_discr_method="localmoments",
            n_sev_discr_nodes=2001,
            sev_discr_step=layer["limit"] / 2000,
            n_aggr_dist_nodes=2**16,
        )
        rows.append({"layer": layer["name"], "premium": model.pure_premium_dist[0]})
    pd.DataFrame(rows).to_csv(Path(__file__).with_name("gemact.csv"), index=False)
