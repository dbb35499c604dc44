"""One thread's records for a cascade, wired together. It holds no logic."""

from functools import cached_property

import numpy as np

from ...engine.regions import LANES, new_region, new_rule, sharing_room
from ...kernels.records import Int32s
from ...kernels.regions.state import Region
from ...kernels.steps import Bound, bind
from ..classes.cycles import new_combiner
from ..classes.elimination import eliminate, new_eliminator
from ..classes.exchanges import new_exchanger, search_classes
from ..classes.rivals import new_rivals
from ..classes.solution import new_residual, new_solution
from ..classes.weighing import new_weigher, weigh_classes
from ..confidence.clusters import new_clusters
from ..confidence.listed import new_listed_rivals
from ..confidence.tally import new_odds
from ..graphs.stage import Stage
from .answers import Answers, Spreading, Store, new_answers
from .completion import COMPLETION, Completion
from .engine_stage import EngineStage, MemberBeliefs, read_member
from .hard_parts import new_hard_part, reopen
from .hints import new_hints
from .judge import Effort, Judge, judge_shot
from .plan import StagePlan
from .region_solver import SPREAD, RegionBeliefs, RegionSolver, read_region, solve_on_region
from .region_stage import RegionStage
from .shots import new_shots
from .tables import Tables

_NOBODY = np.zeros(0, np.int64)


class Workspace:
    def __init__(self, tables: Tables, stages: int) -> None:
        self.tables, graph = tables, tables.graph
        (checks, self.size), self.observables = graph.detectors.shape, graph.observables.shape[0]
        self.shots = new_shots(tables.priors, checks)
        self.hints = new_hints(tables.hints, tables.columns.graph, self.shots)
        self.answers = new_answers(0, self.observables, self.size, keep_risks=False)
        self.everyone, self.keeps_risks, self.has_changes = _NOBODY, False, False
        combiner = new_combiner(new_solution(tables.columns, self.shots.priors), new_residual(checks))
        self.hard = new_hard_part(tables.surroundings, self.shots, self.answers.store, combiner, stages)
        self.eliminator, self.rivals = new_eliminator(combiner, graph.detectors), new_rivals(self.size)
        self.exchanger = new_exchanger(self.eliminator, self.rivals, tables.outside.quiet)
        self.weigher = new_weigher(combiner, self.rivals)
        self.listed = new_listed_rivals(tables.logicals)
        self.clusters = new_clusters(tables.places, combiner, self.eliminator.scores, self.listed.by_column)
        self.spreading = Spreading(
            store=self.answers.store, width=tables.columns.width, assignments=np.zeros((0, 0), np.uint8)
        )
        self._regions: dict[object, Region] = {}
        self.jobs: list[RegionStage | EngineStage] = []

    def make_room(self, shots: int, *, keep_risks: bool) -> None:
        """The records stay, since steps are bound to them, and take larger arrays."""
        larger = new_answers(
            max(shots, len(self.everyone)), self.observables, self.size, keep_risks=keep_risks
        )
        for name in Store.__annotations__:
            setattr(self.answers.store, name, getattr(larger.store, name))
        for name in Answers.__annotations__.keys() - {"store"}:
            setattr(self.answers, name, getattr(larger, name))
        self.everyone, self.keeps_risks = np.arange(len(larger.solved)), keep_risks
        self.jobs[0].pending = self.everyone

    def region_stage(self, plan: StagePlan) -> RegionStage:
        solver = self._solver(plan.stage, plan.seed, joint=plan.joint)
        return RegionStage(
            answers=self.answers,
            solver=solver,
            hints=self.hints,
            takes_hints=plan.takes_hints,
            reopen=bind(reopen, self.hard),
            solve=bind(solve_on_region, solver),
            judge=self._judge(plan, self._effort(plan, solver.read)),
            pending=_NOBODY,
            fresh=plan.is_first,
            both_bases=plan.both_bases,
            joint=plan.joint,
            doubtful_above=plan.doubtful_above,
            undone=0,
        )

    def engine_stage(self, plan: StagePlan) -> EngineStage:
        beliefs = MemberBeliefs(
            log_odds=np.zeros((0, 0), np.float32),
            first=0,
            rows=1,
            leader=0,
            outside=self.shots.priors.outside_beliefs,
            beliefs=self.clusters.beliefs,
        )
        effort = self._effort(plan, bind(read_member, beliefs))
        return EngineStage(
            answers=self.answers,
            hard=self.hard,
            effort=effort,
            beliefs=beliefs,
            reopen=bind(reopen, self.hard),
            judge=self._judge(plan, effort),
            members=plan.stage.members,
            eliminates=plan.stage.region is not None,
            column_variables=self.tables.graph.layout.variable_of_row.astype(np.int32),
            pending=_NOBODY,
            syndromes=np.zeros((0, 0), np.uint8),
            log=np.zeros((0, 0), np.int64),
            next_entry=0,
            columns=np.zeros(0, np.int32),
            difference=self._scratch(),
        )

    @cached_property
    def completion(self) -> Completion:
        solver = self._solver(COMPLETION, 0, joint=False)
        return Completion(
            answers=self.answers,
            solver=solver,
            reopen=bind(reopen, self.hard),
            solve=bind(solve_on_region, solver),
            zeros=np.zeros(self.size, np.float32),
        )

    def compile_solver(self) -> None:
        """The kernels of a region, apart from the work on classes, which another process may be compiling."""
        solver = self._solver(COMPLETION, 0, joint=False, eliminates=False)
        bind(reopen, self.hard)
        bind(solve_on_region, solver)

    def _scratch(self) -> Int32s:
        return np.empty(self.size + 1, np.int32)

    def _solver(self, stage: Stage, seed: int, *, joint: bool, eliminates: bool = True) -> RegionSolver:
        tables = self.tables
        assert stage.region is not None
        rule = new_rule(
            tables.message_rule(stage),
            margin=stage.region * tables.typical_cost,
            members=stage.members,
            spread=SPREAD,
            correlate_every=stage.correlate_every * (joint and stage.graph == "correlated"),
            seed=seed,
        )
        if (kind := (rule.noise.dtype, rule.damping > 0)) not in self._regions:
            self._regions[kind] = new_region(tables.columns.graph, tables.outside, self.shots.priors, rule)
        region = sharing_room(self._regions[kind], rule)
        read = bind(read_region, RegionBeliefs(region=region, beliefs=self.clusters.beliefs))
        return RegionSolver(
            region=region,
            hard=self.hard,
            read=read,
            eliminate=bind(eliminate, self.eliminator) if eliminates else read,
            likely=tables.likely,
            max_iterations=stage.max_iterations,
            solutions=min(stage.solutions, 2**62),
            eliminations=max(stage.rivals - 1, 0),
            mixed=self._scratch(),
            difference=self._scratch(),
            names=np.zeros(LANES, np.int64),
        )

    def _effort(self, plan: StagePlan, read: Bound) -> Effort:
        # A plain run never gets so far, and need not wait for those steps to compile.
        eliminates = plan.searches or plan.stage.region is not None or (plan.weighs and plan.joint)
        return Effort(
            rivals=plan.stage.rivals,
            searches=plan.searches,
            patience=plan.patience,
            weighs=plan.weighs,
            is_provisional=plan.is_provisional,
            read=read,
            eliminate=bind(eliminate, self.eliminator) if eliminates else read,
            search=bind(search_classes, self.exchanger) if plan.searches else read,
            weigh=bind(weigh_classes, self.weigher) if plan.weighs else read,
        )

    def _judge(self, plan: StagePlan, effort: Effort) -> Bound:
        judge = Judge(
            hard=self.hard,
            effort=effort,
            bars=plan.bars,
            rivals=self.rivals,
            exchanger=self.exchanger,
            clusters=self.clusters,
            listed=self.listed,
            weak_spots=self.tables.weak_spots,
            odds=new_odds(self.observables),
            answers=self.answers,
            answer=self._scratch(),
        )
        return bind(judge_shot, judge)
