"""Where an experiment differs from the error model that it was given."""

from typing import TYPE_CHECKING

import numpy as np

from ..stim_sinter.learned_model import LearnedModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

FIGURE_SIZE = (11.0, 8.0)
_GIVEN, _LEARNED, _ADDED = "#D55E00", "#0072B2", "#009E73"
_LABELLED = 3


def plot_fit(learned: LearnedModel, *, figure: "FigureBase | None" = None) -> "FigureBase":
    """Draw where the shots differ from the given model: by site, by round, by detector and by fault.

    Args:
        learned: the result of `learn`.
        figure: a matplotlib figure to draw on; by default a new one.

    Returns:
        The figure, with four panels.

    Example:
        >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1\\nerror(0.2) D1")
        >>> events, _, _ = dem.compile_sampler(seed=1).sample(2000)
        >>> adapters.plot_fit(adapters.learn(dem, events)).savefig("fit.png")
    """
    if not isinstance(learned, LearnedModel):
        raise TypeError(f"learned is a {type(learned).__name__}; expected the result of adapters.learn")
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=FIGURE_SIZE, layout="constrained")
    figure.suptitle(
        f"Log-likelihood per held-out shot: {learned.log_likelihood_before:.3f} given, "
        f"{learned.log_likelihood_after:.3f} learned"
    )
    for panel, draw in enumerate((_draw_sites, _draw_rounds, _draw_detectors, _draw_faults), start=1):
        ax = figure.add_subplot(2, 2, panel)
        ax.spines[["top", "right"]].set_visible(False)
        draw(ax, learned)
    return figure


def _draw_sites(ax: "Axes", learned: LearnedModel) -> None:
    """A map if the detectors have coordinates in space, and otherwise a row."""
    from matplotlib.colors import LogNorm

    _, example, site = np.unique(learned.detector_sites, return_index=True, return_inverse=True)
    one_event = 1 / learned.shots  # keeps the ratio finite
    observed, given = (
        np.bincount(site, rates) + one_event for rates in (learned.observed_rates, learned.given_rates)
    )
    ratios = observed / given
    coordinates = learned.dem.get_detector_coordinates(example.tolist())
    places = np.array([[*coordinates[detector], np.nan, np.nan][:2] for detector in example])
    label = "observed / given firing rate"
    if np.isfinite(places).all() and len(np.unique(places, axis=0)) > 0.4 * len(places):
        extent = max(np.abs(np.log(ratios)).max(), 0.1)
        norm = LogNorm(np.exp(-extent), np.exp(extent))
        # Where two sites share a place, the one that is further off is drawn on top.
        order = np.argsort(np.abs(np.log(ratios)))
        size = np.clip(8000 / len(places), 8, 300)
        x, y = places[order].T
        dots = ax.scatter(x, y, c=ratios[order], s=size, cmap="RdBu_r", norm=norm, edgecolors="0.6")
        ticks = np.exp(np.linspace(-extent, extent, 5))
        ax.figure.colorbar(dots, ax=ax, label=label, ticks=ticks, format="%.2f").minorticks_off()
        ax.set(xlabel="first coordinate", ylabel="second coordinate")
        ax.margins(0.1)
    else:
        places = np.column_stack([example, ratios])
        ax.axhline(1, color="0.7", linewidth=1)
        ax.plot(*places.T, ".", color=_GIVEN)
        ax.set(xlabel="first detector of the site", ylabel=label)
    for worst in np.argsort(-np.abs(np.log(ratios)))[:_LABELLED]:
        ax.annotate(
            f"D{example[worst]}", places[worst], xytext=(9, 7), textcoords="offset points", size="small"
        )
    ax.set_title("Each site, over all rounds")


def _draw_rounds(ax: "Axes", learned: LearnedModel) -> None:
    rounds = learned.detector_rounds
    for rates, label, style in (
        (learned.given_rates, "given", {"color": _GIVEN, "marker": "_"}),
        (learned.learned_rates, "learned", {"color": _LEARNED, "marker": "_"}),
        (learned.observed_rates, "observed", {"color": "0.15", "marker": ".", "linestyle": "none"}),
    ):
        ax.plot(np.bincount(rounds, rates) / np.bincount(rounds), label=label, **style)  # type: ignore[arg-type]
    ax.set(title="Each round", xlabel="round", ylabel="mean firing rate")
    ax.locator_params(axis="x", integer=True)
    ax.legend(frameon=False)


def _draw_detectors(ax: "Axes", learned: LearnedModel) -> None:
    ax.axline((learned.observed_rates.mean(),) * 2, slope=1, color="0.7", linewidth=1)
    ax.plot(learned.given_rates, learned.observed_rates, "x", color=_GIVEN, markersize=4, label="given")
    ax.plot(learned.learned_rates, learned.observed_rates, ".", color=_LEARNED, markersize=4, label="learned")
    ax.set(title="Each detector", xlabel="predicted firing rate", ylabel="observed firing rate")
    ax.legend(frameon=False)


def _draw_faults(ax: "Axes", learned: LearnedModel) -> None:
    given, fitted = learned.given_probabilities, learned.learned_probabilities
    known, added = given > 1e-12, (given == 0) & (fitted > 0)
    ends = np.array([given[known].min(initial=0.5) / 2, given.max() * 2])
    ax.loglog(ends, ends, color="0.7", linewidth=1)
    ax.plot(given[known], fitted[known], ".", color=_LEARNED, markersize=3, alpha=0.5, rasterized=True)
    if added.any():
        ax.plot(np.full(added.sum(), ends[0]), fitted[added], "<", color=_ADDED, label="added")
        ax.legend(frameon=False)
    ax.set(title="Each fault", xlabel="given probability", ylabel="learned probability")
