#!/usr/bin/env python3
"""Makes the derived files of docs/data.md from the jobs.csv, rhc.csv and nhefs.csv in a folder.

It writes into that folder, and keeps any file that is there already. It needs scikit-learn and pandas,
so that the labels and propensities which test ope do not come from ope.

    tools/derive_data.py "$OPE_DATA"
"""
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

UNPENALISED = 1e12  # as scikit-learn's C, the inverse of the ridge penalty


def propensity(covariates: pd.DataFrame, treated: pd.Series, c: float) -> np.ndarray:
    """Fits a logistic regression on standardized covariates, and predicts the same rows."""
    x = pd.get_dummies(covariates, drop_first=True).astype(float)
    x = (x - x.mean()) / x.std(ddof=0)
    return LogisticRegression(C=c, solver="newton-cholesky", tol=1e-12).fit(x, treated).predict_proba(x)[:, 1]


def labelled(covariates: pd.DataFrame, p: np.ndarray) -> str:
    return covariates.assign(label=((p >= 0.1) & (p <= 0.9)).astype(int)).to_csv(index=False)


def jobs_labels(folder: Path) -> str:
    d = pd.read_csv(folder / "jobs.csv")
    x = d[["age", "education", "black", "hispanic", "married", "nodegree", "re74", "re75"]]
    return labelled(x, propensity(x, d.treat, c=1))


def rhc_labels(folder: Path) -> str:
    """The model is that of Crump et al. (2009): 72 terms, one of which marks a weight recorded as 0."""
    d = pd.read_csv(folder / "rhc.csv", index_col=0).fillna({"cat2": "no second"})
    x = d.drop(columns=["sadmdte", "dschdte", "dthdte", "lstctdte", "death", "t3d30", "dth30",
                        "swang1", "adld3p", "urin1", "ptid"])
    return labelled(x.round(4), propensity(x.assign(no_weight=x.wtkilo1 == 0), d.swang1 == "RHC", UNPENALISED))


def nhefs_propensity(folder: Path) -> str:
    """The model is that of Hernán and Robins, Causal Inference: What If, chapter 12."""
    covariates = ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"]
    d = pd.read_csv(folder / "nhefs.csv").dropna(subset="wt82_71")[["seqn", "qsmk", "wt82_71", *covariates]]
    x = d[covariates].astype({name: "category" for name in ["education", "exercise", "active"]})
    x = x.join(d[["age", "smokeintensity", "smokeyrs", "wt71"]] ** 2, rsuffix="_squared")
    p = propensity(x, d.qsmk, UNPENALISED)
    return d.assign(p_0=1 - p, p_1=p).to_csv(index=False)


def main(folder: Path) -> None:
    for name, source, make in [
        ("labels/jobs.csv", "jobs.csv", jobs_labels),
        ("labels/rhc.csv", "rhc.csv", rhc_labels),
        ("nhefs_propensity.csv", "nhefs.csv", nhefs_propensity),
    ]:
        path = folder / name
        if path.exists():
            print(f"kept {path}")
        elif not (folder / source).exists():
            print(f"skipped {path}: it needs {source}")
        else:
            path.parent.mkdir(exist_ok=True)
            path.write_text(make(folder), encoding="utf-8")
            print(f"wrote {path}")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        sys.exit("usage: derive_data.py FOLDER")
    main(Path(sys.argv[1]))
