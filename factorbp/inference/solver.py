"""Running the engine on a model, or on its junction tree, and reading off the results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from ..engine.engine import Engine
from ..engine.run import Findings
from ..engine.settings import Settings
from ..graph.arithmetic import DOUBLE
from ..graph.model import Model
from ..graph.segments import Costs
from ..graph.structure import Structure
from ..graph.weights import costs_of
from .junction_tree import JunctionTree
from .options import InferenceOptions
from .posterior import IMPOSSIBLE, Posterior, Rows
from .result import InferenceResult

# A search for a solution bounds its messages, so that they never outvote evidence or a hook's pin.
_BOUNDED = replace(DOUBLE, message_budget=DOUBLE.hard / 4)

_LANES = 8

# Past these, a full set of lanes would take too much memory, or too long over one factor.
_MAX_ROWS_IN_LANES = 1 << 20
_MAX_STEPS_IN_LANES = 1 << 24


@dataclass(frozen=True)
class Messages:
    """Where one problem's run ended. `priors` are those in force then, which hooks may have changed."""

    beliefs: Rows
    priors: Rows
    by_group: list[Rows]


class Impossible(Exception):
    """No assignment fits the evidence of the problem `args[0]`."""


@dataclass(frozen=True)
class Solver:
    """With `two_sweeps`, the model is a forest or `tree` is its junction tree."""

    model: Model
    options: InferenceOptions
    two_sweeps: bool
    forest: bool
    tree: JunctionTree | None = None

    @property
    def structure(self) -> Structure:
        return (self.tree or self.model).structure

    def engine(self, count: int) -> Engine:
        options, structure = self.options, self.structure
        lanes = self._lanes(count)
        if self.two_sweeps:
            return Engine(structure, options.two_sweeps(), arithmetic=DOUBLE, lanes=lanes, tolerance=0.0)
        arithmetic, tolerance = (_BOUNDED, None) if self._searches else (DOUBLE, options.tolerance)
        settings = options.propagation()
        return Engine(
            structure, settings, seed=options.seed, arithmetic=arithmetic, lanes=lanes, tolerance=tolerance
        )

    @property
    def _searches(self) -> bool:
        return self.options.task == "satisfy" and not self.two_sweeps

    @property
    def _exact_if_converged(self) -> bool:
        return self.two_sweeps or (self.forest and not self.options.hooks and not self._searches)

    def solve(
        self, engine: Engine, observed: Costs, warm: Sequence[Messages] | None
    ) -> list[InferenceResult]:
        """Solve at most `engine.chunk` problems. `observed` holds their priors' costs, evidence included."""
        segments, options = self.model.segments, self.options
        _refuse(np.isinf(segments.least(observed)).any(axis=1))
        priors, first_costs = self._priors(observed)
        found = _run(engine, priors, warm)
        assert found.beliefs is not None and found.priors is not None and found.messages is not None
        messages = [arrays[0] for arrays in found.messages]
        posterior = Posterior(self.structure, found.beliefs, messages)
        converged = found.converged | self.two_sweeps
        self._refuse_impossible(posterior, observed, converged)

        costs = np.where(np.isinf(observed), np.inf, posterior.costs[:, : segments.size])
        assignments = segments.likeliest(costs)
        if self._searches:
            assignments[found.owners] = found.solutions
        log_weights = self._log_weights(observed, assignments)
        log_partitions = np.full(len(observed), np.nan)
        if self._searches:
            converged &= np.isfinite(log_weights)
        elif options.task != "marginals":
            consistent = posterior.consistent_assignments()[:, : assignments.shape[1]]
            rivals = self._log_weights(observed, consistent)
            assignments = np.where((rivals >= log_weights)[:, None], consistent, assignments)
            log_weights = np.maximum(rivals, log_weights)
        elif options.hooks:
            unsteered = Posterior(self.structure, found.beliefs - found.priors + priors, messages)
            log_partitions = unsteered.log_partition(first_costs)
        else:
            log_partitions = posterior.log_partition(first_costs)

        probabilities, _ = segments.normalised(costs)
        return [
            InferenceResult(
                converged=bool(converged[row]),
                exact=self._exact_if_converged and bool(converged[row]),
                iterations=int(found.iterations[row]),
                assignment_array=assignments[row],
                log_weight=float(log_weights[row]),
                _solver=self,
                _observed=observed[row],
                _probabilities=probabilities[row],
                _log_partition=float(log_partitions[row]),
                # A junction tree's messages are large, and are passed again if they are wanted.
                _messages=None
                if self.tree
                else Messages(found.beliefs[row], found.priors[row], [array[row] for array in messages]),
            )
            for row in range(len(observed))
        ]

    def recall(self, observed: Costs, kept: Messages | None) -> Posterior:
        """The posterior of one problem that was solved earlier."""
        if kept is None:
            return _posterior(self.engine(1), self._priors(observed[None])[0])
        return Posterior(self.structure, kept.beliefs[None], [array[None] for array in kept.by_group])

    def factor_belief(self, posterior: Posterior, factor: int) -> NDArray[np.float64]:
        table = self.model.table(factor)
        if self.tree:
            parts = self.tree.factor_log_beliefs(factor, posterior.incoming(0)[0])
            logs = logsumexp(parts, axis=-1) if self.options.task == "marginals" else parts.max(axis=-1)
        else:
            group, index = self.model.places[factor].tolist()
            logs = posterior.factor_log_beliefs(group, index, costs_of(table))
        return softmax(np.ravel(logs)).reshape(table.shape)

    def _lanes(self, count: int) -> int:
        groups = [self.tree.cliques] if self.tree else self.model.groups
        heaviest = max((group._heaviest for group in groups), default=0)
        fits = self.structure.layout.num_rows <= _MAX_ROWS_IN_LANES and heaviest <= _MAX_STEPS_IN_LANES
        return _LANES if count > 2 and fits else 1

    def _priors(self, observed: Costs) -> tuple[Rows, Costs]:
        """The engine's rows, and each variable's cost of state 0, which the rows leave out."""
        segments = self.model.segments
        least = segments.least(observed)
        costs = np.minimum(observed - segments.spread(least), DOUBLE.hard)
        rows = np.zeros((len(observed), self.structure.layout.num_rows))
        rows[:, : self.model.structure.layout.num_rows] = segments.to_rows(costs)
        return rows, least + costs[:, segments.starts[:-1]]

    def _log_weights(self, observed: Costs, assignments: NDArray[np.intp]) -> NDArray[np.float64]:
        costs = np.take_along_axis(observed, self.model.segments.starts[:-1] + assignments, axis=1).sum(
            axis=1
        )
        return 0.0 - sum((group._costs(assignments).sum(axis=1) for group in self.model.groups), costs)

    def _refuse_impossible(self, posterior: Posterior, observed: Costs, converged: NDArray[np.bool_]) -> None:
        if self._exact_if_converged:
            _refuse(posterior.contradicted(observed) & converged)
            if converged.all():
                return
        # Messages that run away around a loop look like hard zeros, so proof comes from the zeros alone.
        hard = [zeros for group in self.model.groups if (zeros := group._hard_part()) is not None]
        if not hard or (converged & ~posterior.contradicted(observed)).all():
            return
        structure = Structure(self.structure.layout, self.structure.priors, hard)
        settings = Settings(rule="min-sum", schedule="tree", max_iterations=self.options.max_iterations)
        lanes = self._lanes(len(observed))
        engine = Engine(structure, settings, arithmetic=DOUBLE, lanes=lanes, tolerance=0.0)
        priors, _ = self._priors(np.where(np.isinf(observed), np.inf, 0.0))
        for first in range(0, len(observed), engine.chunk):
            part = slice(first, first + engine.chunk)
            _refuse(_posterior(engine, priors[part]).contradicted(observed[part]), first)

    def warm_messages(self, earlier: InferenceResult, observed: Costs) -> Messages:
        if earlier._messages is None:
            raise ValueError('this warm start came from a junction tree; take it from a run with method="bp"')
        kept, model = earlier._messages, earlier._solver.model
        if not self.model.is_wired_like(model):
            raise ValueError("a warm start must come from a graph with the same variables and scopes")
        # A hard zero can keep itself alive around a loop after its cause is gone.
        causes_remain = model is self.model and not earlier._solver.options.hooks
        causes_remain &= bool((np.isinf(observed) >= np.isinf(earlier._observed)).all())
        if causes_remain or all(np.abs(array).max(initial=0) < IMPOSSIBLE for array in kept.by_group):
            return kept
        return Messages(kept.priors, kept.priors, [np.zeros_like(array) for array in kept.by_group])


def _run(engine: Engine, priors: Rows, warm: Sequence[Messages] | None = None) -> Findings:
    start = None
    if warm is not None:
        start = Findings(np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0, np.intp))
        start.beliefs = np.array([kept.beliefs for kept in warm])
        start.priors = np.array([kept.priors for kept in warm])
        start.messages = [
            [np.array(arrays)] for arrays in zip(*(kept.by_group for kept in warm), strict=True)
        ]
    ((_, found),) = engine.run(len(priors), priors=priors, warm=start, keep_messages=True)
    return found


def _posterior(engine: Engine, priors: Rows) -> Posterior:
    found = _run(engine, priors)
    assert found.beliefs is not None and found.messages is not None
    return Posterior(engine.structure, found.beliefs, [arrays[0] for arrays in found.messages])


def _refuse(impossible: NDArray[np.bool_], first: int = 0) -> None:
    if impossible.any():
        raise Impossible(first + int(impossible.argmax()))
