"""The residuals of docs/staggered.md, with every column written out."""

import numpy as np
import pandas as pd
from scipy import linalg


def fit(y, columns):
    """The coefficients of least squares, whatever the columns' rank."""
    return np.linalg.lstsq(columns, y, rcond=1e-10)[0]


def dummies(labels, values=1.0):
    return pd.get_dummies(labels, dtype=float).to_numpy() * np.c_[values]


def net_of_controls(data, controls, felt, root):
    """With each one's slope in every period, on its value at the median base."""
    base = np.sort(data[felt].groupby("state").year.min() - 1)
    nearest = (
        (data.year - base[len(base) // 2] + 0.1).abs().groupby(data.state).idxmin()
    )
    moves = data.groupby("state")[controls].nunique().max() > 1
    x = data[controls] - data.groupby("year")[controls].transform("mean") * moves
    x = x.loc[nearest[data.state]].to_numpy()
    slopes = np.hstack([dummies(data.year, column) for column in x.T])
    groups = data.year.astype(str) + data["first"].where(felt, 0).astype(str)
    every = np.hstack([slopes, dummies(groups), dummies(data.state)])
    found = fit(data.y * root, every * root[:, None])[: slopes.shape[1]]
    return data.y.to_numpy() - slopes @ found


def residuals(data, a, by, weights=None, controls=(), anticipation=0):
    """``a`` has each row's weights, in a column for each estimate, under its key."""
    root = np.sqrt(data[weights].to_numpy()) if weights else np.ones(len(data))
    since = data.year - data["first"]
    felt, treated = since >= -anticipation, since >= 0
    y = net_of_controls(data, list(controls), felt, root) if controls else data.y
    keys = {"event_time": since, "cohort": data["first"], "period": data.year}
    keys = keys.get(by, 0 * data.year).where(treated | (by == "event_time"))
    effects = 1.0 * (keys.to_numpy()[:, None] == a.columns.to_numpy())
    paths = [dummies(since.where(felt))]
    paths += [
        dummies(data["first"], z) for z in (felt, treated, since.clip(0).fillna(0))
    ]
    rest = np.column_stack([y, *paths])
    rest -= effects @ (a.to_numpy().T @ rest)
    both = np.hstack([dummies(data.state), dummies(data.year)])
    y, paths = rest[:, 0], rest[:, 1:]

    def left(y, columns):
        return y - columns @ fit(y * root, columns * root[:, None])

    cells = [data["first"].fillna(0), data.year]
    shared = a.groupby(cells).transform("sum").to_numpy()
    shared = (
        shared / np.c_[pd.Series(root**2, data.index).groupby(cells).transform("sum")]
    )
    first = pd.Series(left(y, np.hstack([both, paths, shared])), data.index)
    grid = data.assign(u=first * root).pivot(index="state", columns="year", values="u")
    size = pd.Series(root**2, data.index).groupby(data.state).first().to_numpy()
    one, two = (
        np.nansum(z**2) / (z.notna().sum(axis=1) @ size)
        for z in (grid.diff(lag, axis=1) for lag in (1, 2))
    )
    rho, years = np.clip(two / one - 1, 0, 0.995), data.groupby("state").year
    blocks = (rho ** np.abs(np.c_[z] - z.to_numpy()) for _, z in years)
    white = linalg.block_diag(*(np.linalg.inv(np.linalg.cholesky(z)) for z in blocks))
    white = white * root
    slopes = fit(white @ y, white @ np.hstack([paths, both]))[: paths.shape[1]]
    others = data.state.nunique() - 1
    scale = np.sqrt(others / (others - len(controls)))
    return left(y - paths @ slopes, both) * root / np.sqrt(size.mean()) * scale
